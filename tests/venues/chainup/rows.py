"""Payloads in ChainUp's shapes."""

USER_SOCKET = "/spotws_user/userData/ws"
MARKET_SOCKET = "/kline-api/ws"


def symbol(base, quote, **fields):
    names = {"symbol": (base + quote).lower(), "baseAsset": base, "quoteAsset": quote}
    return names | {"pricePrecision": 8, "quantityPrecision": 5} | fields


def order(**fields):
    terms = {"side": "BUY", "type": "LIMIT", "price": "60000", "origQty": "0.01"}
    return terms | {"orderId": "71", "status": "New Order", "executedQty": "0"} | fields


def trade(number, time, **fields):
    parties = {"bidId": 71, "askId": 72, "isBuyer": True, "fee": "0.1", "feeCoin": "btc"}
    return parties | {"id": number, "time": time, "price": "60000", "qty": "0.001"} | fields


def refusal(code):
    return {"code": str(code), "msg": "no", "data": None}
