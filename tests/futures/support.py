"""Helpers that the futures tests share."""

from tests.support import calls

BTC, ETH, XRP = "BTC/USDT:USDT", "ETH/USDT:USDT", "XRP/USDT:USDT"
TRADING = ("bitrue", "chainup", "ubitex")


def bid(client, quantity="0.003", price="59000", symbol=BTC, **options):
    """Place an opening order that rests in the simulator's book."""
    options = {"quantity": quantity, "price": price, "reduce_only": False} | options
    return client.place_limit_order(symbol, "BUY", **options)


def held(sim):
    """The simulator's true positions, as quantities by symbol and side."""
    return {key: each.quantity for key, each in sim.futures_account().positions.items()}


def placed(sim):
    """The parameters of each order that reached the simulator."""
    return [request.params for request in calls(sim, "place")]


def place_on_perpetuals(sim, monkeypatch):
    """For spot's own tests: in `sim.place`, a pair stands for its perpetual."""
    place = sim.place

    def on_perpetual(symbol, *terms, **options):
        return place(symbol.partition(":")[0] + ":USDT", *terms, **options)

    monkeypatch.setattr(sim, "place", on_perpetual)
