from asyncsdk import OrderStatus


async def test_lists_that_answer_for_each_other_end_no_resting_order(sim, connect, monkeypatch):
    resting = sim.place("BTC/USDT", "BUY", "0.01", "59000")
    sim.cancel(sim.place("BTC/USDT", "BUY", "0.01", "58000").id)
    client = await connect(sim)
    lists = client._adapter._lists
    open_orders, order_history = lists.open_orders, lists.order_history
    monkeypatch.setattr(lists, "open_orders", order_history)
    monkeypatch.setattr(lists, "order_history", open_orders)
    listed = {order.id: order.status async for order in client.order_history("BTC/USDT")}
    assert listed == {resting.id: OrderStatus.OPEN}
