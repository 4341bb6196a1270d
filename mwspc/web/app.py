"""The routes: one page to chart data, and one to design a chart.

The server keeps nothing between requests. An upload travels back inside the page, and the page
carries a digest of how it was read, so that the next request can tell what the visitor changed.
"""

import base64
import hashlib
import io
import json
from typing import IO, Any

from flask import Flask, Request, Response, render_template, request
from werkzeug.datastructures import MultiDict
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

import mwspc
from mwspc.core.options import OPTIONS, PAGE, names_in
from mwspc.core.wording import rounded
from mwspc.web import jobs, quotas, workers
from mwspc.web.forms import EACH, POOLED, TOO_LARGE, TOO_MANY_FIELDS, Form, are_characteristics
from mwspc.web.guards import LOOPBACK, Hosts, guard
from mwspc.web.jobs import Upload

Page = tuple[str, int] | Response
COLUMN_FIELDS = ("value", "subgroup", "phase", "by", "stage", "where", "size", "period", "each")
FILES = {"reference": "Choose the reference's file.", "baseline": "Choose the baseline's file."}


class _InMemory(Request):
    def _get_file_stream(self, *_: Any, **__: Any) -> IO[bytes]:
        return io.BytesIO()  # Werkzeug's own would spill large uploads to disk


def create_app(hosts: Hosts = LOOPBACK) -> Flask:
    app = Flask(__name__)
    app.request_class = _InMemory
    app.config.update(
        MAX_CONTENT_LENGTH=quotas.REQUEST_BYTES,
        MAX_FORM_MEMORY_SIZE=quotas.REQUEST_BYTES,
        MAX_FORM_PARTS=quotas.FORM_FIELDS,
    )
    app.jinja_env.globals.update(options=OPTIONS, quotas=quotas, version=mwspc.__version__)
    app.jinja_env.filters.update(
        rounded=rounded, base64=lambda data: base64.b64encode(data).decode()
    )
    app.add_url_rule("/", "home", chart)
    app.add_url_rule("/design", view_func=design)
    app.add_url_rule("/chart", view_func=chart, methods=["GET", "POST"])
    app.register_error_handler(HTTPException, _trouble)
    guard(app, hosts)
    return app


def design() -> Page:
    form, result = Form(request.args), None
    if "m" in request.args or "n" in request.args:
        wanted = {name: form.number(name) for name in ("m", "n")} | form.design()
        try:
            result = None if form.errors else workers.run(jobs.design, wanted)
        except mwspc.MWSPCError as error:
            form.blame(error, {"m", "n", *filter(PAGE.has, names_in("design"))}, "m")
    return _page("design.html", form, result=result)


def chart() -> Page:
    form = Form(MultiDict(request.form))
    data = _data(form) if request.method == "POST" else None
    if data is None:
        return _page("start.html", form)
    uploads = {name: form.upload(name, request.files.get(name)) for name in FILES}
    files = {name: upload for name, upload in uploads.items() if upload}
    if (download := form.text("download")) in jobs.DOWNLOADS:
        # The download is of the report on the page, whatever has been typed since.
        form = Form(
            MultiDict(
                (k.removeprefix("shown_"), v)
                for k, v in request.form.items(multi=True)
                if k.startswith("shown_")
            )
        )

    preview = report = None
    try:
        preview = workers.run(jobs.preview, data, form.reading())
        if _wants_a_chart(form, preview):
            report = _report(form, data, files, download)
    except mwspc.MWSPCError as error:
        form.blame(error, set(filter(PAGE.has, OPTIONS)), "data")
    if report is not None and download in jobs.DOWNLOADS:
        name, kind = jobs.DOWNLOADS[download]
        return Response(
            report, mimetype=kind, headers={"Content-Disposition": f"attachment; filename={name}"}
        )
    return _page("chart.html", form, data=data, files=files, preview=preview, report=report)


def _wants_a_chart(form: Form, preview: dict[str, Any]) -> bool:
    """If not, the data have only been read, and the form is filled in to suit them."""
    was_read, had_columns = form.typed.get("was_read"), form.typed.get("had_columns")
    form.typed["was_read"] = reading = _digest([form.text(name) for name in jobs.READING])
    form.typed["had_columns"] = columns = _digest(preview["names"])
    if "source" not in form.typed or had_columns not in (None, columns):
        for name in COLUMN_FIELDS:
            form.typed.poplist(name)
        _suggest(form, preview["suggestion"])
        return False
    # Enter presses the same button from any field, so what was changed shows what was meant.
    step = form.text("step")
    return not (step == "read" or (step == "enter" and was_read not in (None, reading)))


def _report(
    form: Form, data: Upload, files: dict[str, Upload], download: str
) -> str | bytes | None:
    source = form.text("source")
    if source == "reference_subgroups":
        _follow_the_grouping(form, data)
    wanted = form.charting()
    if source in FILES and source not in files:
        form.errors.setdefault(source, FILES[source])
    if form.errors:
        return None
    used = {name: upload for name, upload in files.items() if name == source}
    return workers.run(jobs.chart, data, used, wanted, download, form.text("each") != POOLED)


def _follow_the_grouping(form: Form, data: Upload) -> None:
    """A count that the page suggested is suggested anew. One that was typed is left alone."""
    grouping, typed = form.grouping(), form.text("reference_subgroups")
    if form.errors or form.typed.get("suggested") != typed:
        return
    if count := workers.run(jobs.suggested_count, data, grouping):
        form.typed["reference_subgroups"] = form.typed["suggested"] = str(count)


def _digest(texts: list[str]) -> str:
    return hashlib.sha256(json.dumps(texts).encode()).hexdigest()[:16]


def _data(form: Form) -> Upload | None:
    if form.text("step") == "example":
        return Upload("example.csv", mwspc.example_file().read_bytes())
    found = form.upload("data", request.files.get("data"))
    if pasted := form.text("pasted").strip():
        if not found:
            return form.within_limit(
                "pasted", Upload("the pasted cells", form.text("pasted").encode())
            )
        form.errors["pasted"] = "Choose a file or paste cells, but not both."
    elif not found and not form.errors:
        form.errors["data"] = "Choose a file, paste some cells, or try the example."
    return None if pasted else found


def _suggest(form: Form, suggestion: dict[str, object]) -> None:
    suggestion.pop("arl0", None)  # a design is the user's to choose
    if isinstance(one_series := suggestion.pop("where", None), dict):
        suggestion["by"] = list(one_series)  # the page shows all of them
    if "each" in suggestion:  # which the page says beside the ticked columns
        suggestion["value"], suggestion["each"] = suggestion["each"], EACH
    elif isinstance(ticked := suggestion.get("value"), list) and are_characteristics(ticked):
        suggestion["each"] = POOLED
    for name, value in suggestion.items():
        form.typed.setlist(name, list(map(str, value if isinstance(value, list) else [value])))
    form.typed["source"] = "phase" if "phase" in suggestion else "reference_subgroups"
    form.typed["reference_subgroups"] = str(suggestion.get("reference_subgroups", ""))
    form.typed["suggested"] = form.typed["reference_subgroups"]


def _page(template: str, form: Form, **content: Any) -> Page:
    return render_template(template, form=form, **content), 400 if form.errors else 200


def _trouble(error: HTTPException) -> tuple[str, int]:
    if isinstance(error, RequestEntityTooLarge):
        small = (request.content_length or quotas.REQUEST_BYTES + 1) <= quotas.REQUEST_BYTES
        form = Form(MultiDict(), {"data": TOO_MANY_FIELDS if small else TOO_LARGE})
        return render_template("start.html", form=form), 413
    return render_template("trouble.html", error=error), error.code or 500
