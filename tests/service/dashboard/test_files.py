import re
import sys

from halfwave.service import dashboard


def test_every_file_is_served_with_its_type_and_a_policy(lab):
    assert {"index.html", "js/main.js", "lib/plotly.js"} <= dashboard.files().keys()
    types = {"js": "text/javascript", "css": "text/css", "html": "text/html", "svg": "image/svg"}
    for address in dashboard.files():
        response = lab.http.get(f"/static/{address}")
        assert response.status_code == 200, address
        assert response.headers["content-type"].startswith(types[address.rpartition(".")[2]])
    for address in ("/", "/docs"):
        response = lab.http.get(address)
        assert "script-src 'self';" in response.headers["content-security-policy"]
        again = lab.http.get(address, headers={"If-None-Match": response.headers["etag"]})
        assert again.status_code == 304
    assert "fastapi_offline" not in sys.modules  # found as Plotly is, without an import


def test_nothing_else_is_served(lab):
    for address in ("__init__.py", "%2e%2e/report/report.html", "js", "lib/..%2f..%2fsettings.py"):
        assert lab.http.get(f"/static/{address}").status_code == 404


def test_no_script_turns_text_into_markup():
    sinks = re.compile(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write|DOMParser")
    own = [path for address, path in dashboard.files().items() if address.startswith("js/")]
    assert [path.name for path in own if sinks.search(path.read_text(encoding="utf-8"))] == []
