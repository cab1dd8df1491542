"""Have Prefect's runner start its runs as forks of the warm process."""

import asyncio
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe
from typing import Any, cast

from anyio import TASK_STATUS_IGNORED
from anyio.abc import TaskStatus
from prefect.client.schemas.objects import FlowRun
from prefect.runner import Runner
from prefect.runner._process_manager import ProcessHandle
from prefect.settings import get_current_settings

#: Windows cannot fork, and the system libraries of macOS do not survive it.
_CAN_FORK = sys.platform == "linux"
_LOAD_S = 120
_RETRY_S = 600


@dataclass
class _Fork:
    """As much of a process as the runner asks for."""

    pid: int
    returncode: int | None = None


class WarmStarter:
    """Without a warm process, runs start as Prefect starts them, and do their own imports."""

    def __init__(self, runner: Runner, tell: Callable[[str], None]) -> None:
        self.has_loaded = asyncio.Event()
        """Also set if loading has failed."""
        self._runner = runner
        self._tell = tell
        self._parent: Connection | None = None
        self._answers: dict[str, asyncio.Queue[int | None]] = {}
        if runner.started:
            # Prefect has no call that changes how a runner starts a process.
            poller = runner._scheduled_run_poller
            self._cold_starter = poller._resolve_starter
            poller._resolve_starter = lambda flow_run: self

    async def keep(self) -> None:
        """Until it is cancelled. A warm process that dies is replaced."""
        while _CAN_FORK:
            with suppress(EOFError, OSError):
                await self._keep_one()
            if self._parent:
                self._parent = None
                self.has_loaded.clear()
            else:
                self._tell("The warm process did not start, so each run takes some seconds longer.")
                self.has_loaded.set()
                await asyncio.sleep(_RETRY_S)
        self.has_loaded.set()

    async def _keep_one(self) -> None:
        ours, theirs = Pipe()
        with ours:
            with theirs:
                process = await _launch(theirs)
            try:
                await asyncio.wait_for(_receive(ours), _LOAD_S)
                self._parent = ours
                self.has_loaded.set()
                while True:
                    key, answer = await _receive(ours)
                    if key in self._answers:
                        self._answers[key].put_nowait(answer)
            finally:
                # Its runs too: nobody would hear of their end.
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                for answers in self._answers.values():
                    answers.put_nowait(None)

    async def start(
        self, flow_run: FlowRun, task_status: TaskStatus[ProcessHandle] = TASK_STATUS_IGNORED
    ) -> None:
        """The runner's call. It is told of the process, and waits here for its end."""
        await self.has_loaded.wait()
        key = str(flow_run.id)
        answers = self._answers[key] = asyncio.Queue()
        try:
            if self._request(flow_run) and (pid := await answers.get()):
                fork = _Fork(pid)
                task_status.started(ProcessHandle(cast(Any, fork)))
                code = await answers.get()
                fork.returncode = -signal.SIGKILL if code is None else code
            else:
                await self._cold_starter(flow_run).start(flow_run, task_status)
        finally:
            del self._answers[key]

    def _request(self, flow_run: FlowRun) -> bool:
        if self._parent is None:
            return False
        variables = {"PREFECT__FLOW_RUN_ID": str(flow_run.id)}
        registry = self._runner._deployment_registry
        if flow_run.deployment_id and (
            name := registry.get_deployment_name(flow_run.deployment_id)
        ):
            variables["PREFECT__DEPLOYMENT_NAME"] = name
        # Without this channel, the runner cancels a run by a signal alone.
        with suppress(RuntimeError):
            port, token = self._runner._control_channel.register(flow_run.id)
            variables |= {"PREFECT__CONTROL_PORT": str(port), "PREFECT__CONTROL_TOKEN": token}
        try:
            self._parent.send((str(flow_run.id), variables))
        except OSError:
            return False
        return True


async def _launch(connection: Connection) -> asyncio.subprocess.Process:
    settings = get_current_settings().to_environment_variables(exclude_unset=True)
    # The runner calls those hooks.
    hooks = {"PREFECT__ENABLE_CANCELLATION_AND_CRASHED_HOOKS": "false"}
    return await asyncio.create_subprocess_exec(
        *[sys.executable, "-P", "-m", "deployments._warm.parent", str(connection.fileno())],
        env=os.environ | settings | hooks,
        stdin=asyncio.subprocess.DEVNULL,
        pass_fds=[connection.fileno()],
        start_new_session=True,  # Ctrl-C is for the service, which ends the runs in order
    )


async def _receive(connection: Connection) -> Any:
    loop = asyncio.get_running_loop()
    is_readable = asyncio.Event()
    loop.add_reader(connection.fileno(), is_readable.set)
    try:
        await is_readable.wait()
    finally:
        loop.remove_reader(connection.fileno())
    return connection.recv()
