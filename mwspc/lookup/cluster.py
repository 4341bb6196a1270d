"""Send joblib's work to a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from joblib import parallel_config

from mwspc.errors import TableError
from mwspc.version import __version__


@contextmanager
def on_cluster(scheduler: str, wait: float) -> Iterator[None]:
    """Within this context joblib uses the cluster, once it has workers that run this release."""
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise TableError(
            "--scheduler needs Dask. In the mwspc folder, run: pip install '.[cluster]'"
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=wait)
    except (OSError, ValueError) as error:
        raise TableError(f"Cannot reach the Dask scheduler at {scheduler}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=wait)
            # With a single worker thread, joblib would quietly run everything here instead.
            if sum(client.nthreads().values()) < 2:
                client.wait_for_workers(2, timeout=wait)
        except TimeoutError:
            raise TableError(
                f"The cluster at {scheduler} had fewer than two worker threads after {wait:g} s."
                " Start more workers, or raise --wait."
            ) from None

        def release() -> str | None:  # local, so that it is sent whole and needs no mwspc there
            try:
                return str(__import__("mwspc").__version__)
            except ImportError:
                return None

        for worker, version in client.run(release).items():
            if version != __version__:
                raise TableError(
                    f"The worker {worker} has {f'mwspc {version}' if version else 'no mwspc'}."
                    f" Install mwspc {__version__} on every worker."
                )
        with parallel_config("dask"):
            yield
