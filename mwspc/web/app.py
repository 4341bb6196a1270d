"""The routes."""

import base64
import io
from typing import IO, Any

from flask import Flask, Request, Response, render_template, request
from werkzeug.datastructures import MultiDict
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

import mwspc
from mwspc.web import bounds, jobs, workers
from mwspc.web.forms import CRITERIA, TOO_LARGE, TOO_MANY_FIELDS, Form
from mwspc.web.jobs import Upload
from mwspc.wording import rounded

Page = tuple[str, int] | Response
POLICY = "default-src 'none'; style-src 'self' 'unsafe-inline'; img-src data:; form-action 'self'"
DESIGN_FIELDS = {"sides", "smoothing", *(name for names in CRITERIA.values() for name in names)}
CHART_FIELDS = DESIGN_FIELDS | {
    *jobs.READING,
    "date_order",
    "value",
    "subgroup",
    "period",
    "size",
    "where",
    "transpose",
    "medians",
    "hidden_rows",
    "phase",
    "reference_phase",
    "reference",
    "reference_subgroups",
    "exclude",
    "ties",
}


class _InMemory(Request):
    def _get_file_stream(self, *_: Any, **__: Any) -> IO[bytes]:
        return io.BytesIO()  # Werkzeug's own would spill large uploads to disk


def create_app() -> Flask:
    app = Flask(__name__)
    app.request_class = _InMemory
    app.config.update(
        MAX_CONTENT_LENGTH=bounds.REQUEST_BYTES,
        MAX_FORM_MEMORY_SIZE=bounds.REQUEST_BYTES,
        MAX_FORM_PARTS=bounds.FORM_FIELDS,
    )
    app.jinja_env.globals.update(bounds=bounds, version=mwspc.__version__)
    app.jinja_env.filters.update(
        rounded=rounded, base64=lambda data: base64.b64encode(data).decode()
    )
    app.add_url_rule("/", view_func=design)
    app.add_url_rule("/chart", view_func=chart, methods=["GET", "POST"])
    app.register_error_handler(HTTPException, _trouble)
    app.after_request(_guarded)
    return app


def design() -> Page:
    form, result = Form(request.args), None
    if "m" in request.args or "n" in request.args:
        wanted = {name: form.number(name) for name in ("m", "n")} | form.design()
        try:
            result = None if form.errors else workers.run(jobs.design, wanted)
        except mwspc.MWSPCError as error:
            form.blame(error, {"m", "n", *DESIGN_FIELDS}, "m")
    return _page("design.html", form, result=result)


def chart() -> Page:
    form = Form(MultiDict(request.form))
    data = _data(form) if request.method == "POST" else None
    if data is None:
        return _page("start.html", form)
    reference = form.upload("reference", request.files.get("reference"))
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
        reading = form.reading()
        preview = workers.run(jobs.preview, data, reading)
        if "source" not in form.typed:
            _suggest(form, preview["suggestion"])
        elif form.text("step") != "read":
            wanted = form.charting()
            own_file = form.text("source") == "reference"
            if own_file and not reference:
                form.errors.setdefault("reference", "Choose the reference's file.")
            if not form.errors:
                report = workers.run(
                    jobs.chart, data, reference if own_file else None, wanted, download
                )
    except mwspc.MWSPCError as error:
        form.blame(error, CHART_FIELDS, "data")
    if report is not None and download in jobs.DOWNLOADS:
        name, kind = jobs.DOWNLOADS[download]
        return Response(
            report, mimetype=kind, headers={"Content-Disposition": f"attachment; filename={name}"}
        )
    return _page("chart.html", form, data=data, reference=reference, preview=preview, report=report)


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
    for name, value in suggestion.items():
        if isinstance(value, dict):
            value = "; ".join(f"{column}={cell}" for column, cell in value.items())
        form.typed.setlist(name, list(map(str, value if isinstance(value, list) else [value])))
    form.typed["source"] = "phase" if "phase" in suggestion else "reference_subgroups"


def _page(template: str, form: Form, **content: Any) -> Page:
    return render_template(template, form=form, **content), 400 if form.errors else 200


def _trouble(error: HTTPException) -> tuple[str, int]:
    if isinstance(error, RequestEntityTooLarge):
        small = (request.content_length or bounds.REQUEST_BYTES + 1) <= bounds.REQUEST_BYTES
        form = Form(MultiDict(), {"data": TOO_MANY_FIELDS if small else TOO_LARGE})
        return render_template("start.html", form=form), 413
    return render_template("trouble.html", error=error), error.code or 500


def _guarded(response: Response) -> Response:
    response.headers["Content-Security-Policy"] = POLICY
    response.headers["X-Content-Type-Options"] = "nosniff"
    return response
