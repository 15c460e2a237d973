"""Print an account's fills as they happen. It only reads.

    python examples/print_fills.py BTC/USDT ETH/USDT

It needs BITRUE_API_KEY and BITRUE_SECRET. To try it without an account, also set BITRUE_BASE_URL:
`asyncsdk sim bitrue --busy` prints all three.
"""

import asyncio
import contextlib
import sys

from asyncsdk import Bitrue, Error, Fill, Gap


async def main(symbols: list[str]) -> None:
    # A bot on the same account shares the listen key, so this program leaves it open.
    client = Bitrue.from_env(keep_listen_key=True)
    async with client, client.user_stream(symbols) as events:
        async for event in events:
            match event:
                case Fill(side=side, quantity=quantity, symbol=symbol, price=price):
                    print(f"{side} {quantity:f} {symbol} at {price:f}", flush=True)
                case Gap(reason=reason):
                    print(f"fills may be missing: {reason}", flush=True)


if __name__ == "__main__":
    try:
        with contextlib.suppress(KeyboardInterrupt):
            asyncio.run(main(sys.argv[1:]))
    except Error as error:
        sys.exit(str(error))
