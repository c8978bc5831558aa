"""The REST API from Python. Importing this loads nothing of the server.

```python
with Client("http://127.0.0.1:8000") as lab:
    lab.capture("vna", "kit", "line")
    print(lab.analysis("kit").er_eff, lab.alerts("kit"))
```
"""

from ._alerts import AlertCalls
from ._fixtures import FixtureCalls
from ._http import DEFAULT_URL
from ._instruments import InstrumentCalls
from ._lots import LotCalls
from ._managing import ManagingCalls
from ._notifications import NotificationCalls
from ._reports import Deembedded, ReportCalls
from ._runs import RunCalls
from ._scratch import ScratchCalls
from ._sweeps import Analysis, SweepCalls
from ._watching import WatchCalls
from .errors import ApiError, ClientError, JobError, UnreachableError, WaitTimeoutError

__all__ = [
    "DEFAULT_URL",
    "Analysis",
    "ApiError",
    "Client",
    "ClientError",
    "Deembedded",
    "JobError",
    "UnreachableError",
    "WaitTimeoutError",
]


class Client(
    FixtureCalls,
    ManagingCalls,
    SweepCalls,
    ScratchCalls,
    ReportCalls,
    LotCalls,
    InstrumentCalls,
    RunCalls,
    AlertCalls,
    WatchCalls,
    NotificationCalls,
):
    """A connection to a halfwave service. Close it, or use it in a `with` block.

    Parameters
    ----------
    url, token
        By default `HALFWAVE_URL` and `HALFWAVE_TOKEN` from the environment, or else this machine's
        service with no token.
    timeout_s
        The longest wait for one answer.
    ca_file
        The certificate to trust, where a lab issues its own; by default `HALFWAVE_CA_FILE`.

    Methods that list things follow the pages themselves, and give the newest first. Extra keyword
    arguments are fields of the REST call.

    Examples
    --------
    >>> import halfwave
    >>> settings = halfwave.Settings(port=0, data_dir="data")
    >>> with halfwave.Service(settings) as service, halfwave.Client(service.url) as lab:
    ...     _ = lab.create_fixture("kit", {"thru": 0, "line": "25mm"})
    ...     _ = lab.upload("kit", "thru", "thru.s2p"), lab.upload("kit", "line", "line.s2p")
    ...     print(f"{lab.analysis('kit').er_eff[10]:.1f}")
    3.5
    """
