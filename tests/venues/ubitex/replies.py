"""Made-up replies in UbitEx's shapes."""

MARKET = {"symbol": "btc_usdt", "state": "ONLINE", "baseCurrency": "btc", "quoteCurrency": "usdt"}


def ok(data):
    return {"code": 0, "msg": "success", "data": data}


def failed(code, info=None):
    return {"code": 1, "msg": code, "msgInfo": info, "data": None}


def order(number, **changes):
    row = {"symbol": "btc_usdt", "orderId": str(number), "side": "BUY", "state": "NEW"}
    return row | {"time": 1_700_000_000_000 + number * 1000} | changes
