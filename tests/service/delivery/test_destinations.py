"""Each medium on its own, without the service."""

import base64
import json
import re
from pathlib import Path
from urllib.parse import quote

import apprise
import pytest
import requests
from hypothesis import given, settings
from hypothesis import strategies as st
from standardwebhooks import Webhook, WebhookVerificationError

from halfwave.core.errors import InputError
from halfwave.service.delivery import apprise_sender, destinations, messages, webhook
from tests.service.delivery.receivers import (
    hang,
    mail_url,
    mqtt_broker,
    refusing_port,
    smtp_server,
    webhook_receiver,
)

TOKEN = "T0psecret9"
SLACK = f"https://hooks.slack.com/services/T0000/B0000/{TOKEN}"
TEAMS = (
    "https://prod-1.westus.logic.azure.com:443/workflows/0123abcd/triggers/manual/paths/invoke"
    f"?api-version=2016-06-01&sp=%2Ftriggers%2Fmanual%2Frun&sv=1.0&sig={TOKEN}"
)
MARKUP = "<!channel> <at>all</at> @everyone [a](b) *b* _i_ <b>&amp; kit_2"
MESSAGE = messages.for_test("id", "n") | {"title": f"On {MARKUP}", "text": f"α is 0.5. {MARKUP}"}


def send(url, secret=None):
    return destinations.send(destinations.check(url, secret)[0], url, secret, MESSAGE)


@pytest.fixture
def posted(monkeypatch):
    """Stand in for the chat services: what Apprise would post stays in this process."""
    posts = []

    def keep(_, request, **options):
        posts.append(request)
        assert not options["allow_redirects"]
        response = requests.Response()
        response.status_code, response._content = 200, b"ok"
        return response

    monkeypatch.setattr(requests.Session, "send", keep)
    return posts


@pytest.mark.parametrize("secret", ["whsec_" + base64.b64encode(b"k" * 25).decode(), "plain wörds"])
def test_the_reference_library_verifies_a_signature(hook, secret):
    assert send(hook.url, secret).error is None
    (request,) = hook.requests
    verifier = Webhook(secret if secret.startswith("whsec_") else secret.encode())
    assert verifier.verify(request.body, request.headers) == MESSAGE
    with pytest.raises(WebhookVerificationError):
        verifier.verify(request.body.replace(b"0.5", b"0.6"), request.headers)


def test_a_webhook_follows_no_redirect_and_reads_no_body():
    def endless(handler):
        handler.wfile.write(b"HTTP/1.1 200 OK\r\nContent-Length: 99999999999\r\n\r\n")
        hang(handler)

    def busy(handler):
        handler.wfile.write(b"HTTP/1.1 429 Busy\r\nRetry-After: 120\r\nContent-Length: 0\r\n\r\n")

    with webhook_receiver(307, endless, busy) as receiver:
        assert "not followed" in send(receiver.url).error
        assert send(receiver.url).error is None
        assert send(receiver.url).retry_after_s == 120
        assert len(receiver.requests) == 3
        assert "webhook-signature" not in receiver.requests[0].headers


@pytest.mark.slow
def test_a_reply_that_drips_is_cut_off(monkeypatch):
    def drip(handler):
        handler.wfile.write(b"HTTP/1.1 200 OK\r\nX: ")
        while not handler.server.closing.wait(0.02):
            handler.wfile.write(b"x")

    monkeypatch.setattr(webhook, "TIMEOUT_S", 0.2)
    monkeypatch.setattr(apprise_sender, "TIMEOUT_S", 0.2)
    with webhook_receiver(usual=drip) as receiver:
        assert "within 0.2 s" in send(receiver.url).error
        assert "within 0.2 s" in send(receiver.url.replace("http", "json")).error


def test_mail_is_plain_text_and_failures_name_their_cause(tmp_path):
    with smtp_server(TOKEN) as smtp:
        assert send(mail_url(smtp.port, TOKEN)).error is None
        assert send(mail_url(smtp.port, TOKEN) + "&format=html").error is None
        assert "535; check the user and password" in send(mail_url(smtp.port, "wrong")).error
    plain, html = smtp.mails
    assert (plain.get_content_type(), plain["subject"]) == ("text/plain", MESSAGE["title"])
    assert plain.get_content().strip() == MESSAGE["text"]
    assert "&lt;b&gt;" in html.get_body(("html",)).get_content()
    with refusing_port() as port:
        for url in (
            mail_url(port, TOKEN),
            f"mqtt://127.0.0.1:{port}/a",
            f"http://127.0.0.1:{port}",
        ):
            assert "Nothing accepts connections" in send(url).error
    with mqtt_broker(tmp_path, anonymous=False) as broker:
        assert send(f"mqtt://127.0.0.1:{broker.port}/a?rto=0.3").error


@pytest.mark.parametrize(
    ("url", "kind"),
    [
        (SLACK, "slack"),
        (f"https://hooks.slack.com/triggers/T0000/123/{TOKEN}", "slack"),
        (TEAMS, "teams"),
        (f"https://discord.com/api/webhooks/1234567890/{TOKEN}", "other"),
    ],
)
def test_a_pasted_chat_url_gets_that_services_json_with_inert_text(posted, url, kind):
    assert destinations.check(url, None) == (kind, "https://…")
    assert send(url).error is None
    (request,) = posted
    assert request.url.partition("?")[0] == url.partition("?")[0]
    assert TOKEN in request.url
    text = json.dumps(json.loads(request.body), ensure_ascii=False)
    assert "α is 0" in text and "kit" in text and "github" not in text
    for markup in ("<!", "<at>", "@everyone", "[a]", "*b*", "_i_", "<b>"):
        assert markup not in text
    with pytest.raises(InputError, match="signed"):
        destinations.check(url, "secret")


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        (TOKEN, "must start with a scheme"),
        (f"{TOKEN}://x", "not known"),
        ("file:///{file}", "not known"),
        *((f"{scheme}://", "refused") for scheme in ("syslog", "dbus", "macosx", "windows", "gio")),
        ("vapid://a@example.com/?keyfile={file}", "refused"),
        (SLACK + "?template={file}", "local files"),
        (SLACK + "?%54emplate={file}", "local files"),
        (TEAMS + "&template={file}", "local files"),
        (mail_url(1, TOKEN) + "&pgpprv={file}", "local files"),
        (mail_url(1, TOKEN).replace("rf@example.com", "nobody"), "recipients"),
        (f"https://lab.webhook.office.com/webhookb2/{TOKEN}", "Workflows"),
        (f"https://hooks.slack.com/{TOKEN}", "incomplete"),
        (f"slack://{TOKEN}", "incomplete"),
        (f"mqtt://lab:{TOKEN}@127.0.0.1", "incomplete"),
        (f"http://lab:{TOKEN}/x@127.0.0.1", "cannot be read"),
        (f"http:///{TOKEN}", "cannot be read"),
    ],
)
def test_refused_urls(tmp_path, url, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        destinations.check(url.format(file=quote(str(tmp_path / "template.json"))), None)
    assert TOKEN.lower() not in str(refusal.value).lower()


def test_every_apprise_plugin_that_reaches_this_machine_is_known():
    """This fails when a new release of Apprise brings another."""
    reach = re.compile(r"import subprocess|AF_UNIX|AppriseAttachment\(asset|P(EM|GP)Controller\(")
    folder = Path(apprise.__file__).with_name("plugins")
    found = {
        path.relative_to(folder).parts[0].removesuffix(".py")
        for path in folder.rglob("*.py")
        if reach.search(path.read_text(encoding="utf-8"))
    }
    assert found - apprise_sender.LOCAL_PLUGINS - apprise_sender.TEMPLATE_PLUGINS == {"email"}


@settings(max_examples=150, deadline=None)
@given(
    st.sampled_from(["http", "https", "mailto", "mqtt", "slack", "workflows", "tgram"]),
    st.text("a1/?#@:%[] .=&", max_size=5),
    st.sampled_from(["lab:{}@127.0.0.1/a", "127.0.0.1/{}", "127.0.0.1/a?key={}"]),
)
def test_no_address_or_refusal_shows_a_secret(scheme, noise, form):
    url = f"{scheme}://{form.format(f'{TOKEN}{noise}{TOKEN}')}"
    try:
        shown = destinations.check(url, None)[1]
    except InputError as error:
        shown = str(error)
    assert TOKEN.lower() not in shown.lower()


def test_the_manuals_verifier_accepts_a_signed_message_and_no_other(hook):
    manual = (Path(__file__).parents[3] / "docs/notifications.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], names)
    send(hook.url, "secret")
    (request,) = hook.requests
    assert names["is_from_halfwave"](b"secret", request.headers, request.body)
    assert not names["is_from_halfwave"](b"other", request.headers, request.body)
