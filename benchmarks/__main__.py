"""python -m benchmarks [NAME...], where a name is one of those in BENCHMARKS. Linux only."""

import asyncio
import gc
import inspect
import resource
import sys

import uvloop

from benchmarks import arithmetic, cluster, logs, modbus, serving

BENCHMARKS = {
    "scheduler": arithmetic.scheduler_alone,
    "replan": arithmetic.whole_replan,
    "holds": arithmetic.longest_hold,
    "waits": serving.longest_wait,
    "messages": serving.cpu_per_message,
    "fleet": serving.fleets,
    "reaction": serving.reaction,
    "cuts": serving.cuts,
    "modbus": modbus.cuts,
    "pages": serving.pages,
    "cluster": cluster.one_and_two_nodes,
    "logs": logs.compare_and_size,
    "soak": serving.ten_minutes,
}

resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
for name in sys.argv[1:] or BENCHMARKS:
    print(f"\n{name}: {BENCHMARKS[name].__doc__}", flush=True)
    gc.collect()
    gc.disable()  # a pause here would be taken for the server's
    if inspect.iscoroutine(job := BENCHMARKS[name]()):
        uvloop.run(asyncio.wait_for(job, 2400))
