"""Export a client's and a stream's health for Prometheus. On the simulator, until Ctrl-C.

pip install prometheus-client
python examples/metrics.py
"""

import asyncio
import contextlib
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Metric, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from asyncsdk import Client, UserStream
from asyncsdk.sim import Simulator


class Health:
    """Prometheus scrapes from another thread, so it is given snapshots taken on the loop."""

    def __init__(self, client: Client, events: UserStream) -> None:
        self.client, self.stream = client.stats(), events.stats()

    async def follow(self, client: Client, events: UserStream) -> None:
        while True:
            await asyncio.sleep(1)
            self.client, self.stream = client.stats(), events.stats()

    def collect(self) -> Iterator[Metric]:
        client, stream = self.client, self.stream
        gauges = {
            "stream_live": int(stream.state == "live"),
            "last_frame_age_seconds": stream.last_frame_age,
            "buffered_events": stream.buffered,
            "clock_offset_milliseconds": client.clock_offset_ms,
        }
        counters = {
            "reconnects": stream.reconnects,
            "recovered_fills": stream.recovered_fills,
            "gaps": stream.gaps,
            "requests": client.requests,
            "failed_requests": client.failed_requests,
        }
        for family, values in ((GaugeMetricFamily, gauges), (CounterMetricFamily, counters)):
            for name, value in values.items():
                if value is not None:
                    yield family(f"asyncsdk_{name}", name.replace("_", " "), value)
        budget = GaugeMetricFamily("asyncsdk_rate_budget", "weight left", labels=["pool"])
        for pool, left in client.rate_budget.items():
            budget.add_metric([pool], left)
        yield budget


async def main(port: int = 0) -> None:
    async with (
        Simulator("bitrue") as sim,
        sim.client(keep_listen_key=True) as client,
        client.user_stream(["BTC/USDT"]) as events,
        asyncio.TaskGroup() as tasks,
    ):
        health, registry = Health(client, events), CollectorRegistry()
        registry.register(health)
        tasks.create_task(health.follow(client, events))
        server, _ = start_http_server(port, addr="127.0.0.1", registry=registry)
        print(f"http://127.0.0.1:{server.server_port}/metrics", flush=True)
        try:
            async for event in events:  # the bot goes here
                print(event)
        finally:
            server.shutdown()
            server.server_close()


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(main())
