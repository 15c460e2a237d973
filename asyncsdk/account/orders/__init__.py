"""Placing, cancelling and finding orders.

A write goes out once, and what came of it is then found out. The venue's lists may lag behind its
engine by up to `Timing.patience`. So a reply never takes back what is already known, and a missing
row proves nothing until that time has passed.

    known       what this client knows of its orders, and the placing calls under way
    placer      sends an order; finder looks for it by client id
    canceller   sends a cancel; follower reads orders by id until they end
    waiter      one series of reads for all who wait; rotation spreads it over markets
    survey      lists open orders; leads say where to look
    reader      order and open_orders
    clearance   cancel_all
    replacer    replace_order
"""
