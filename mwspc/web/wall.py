"""The monitor's page, for a wall screen or a phone. It only reads, and refreshes itself."""

from dataclasses import replace

from flask import Flask, abort, render_template, url_for
from markupsafe import Markup

import mwspc
from mwspc.core.options import COMMAND_LINE
from mwspc.monitor.monitor import CommandLineMonitor
from mwspc.monitor.status import MonitorStatus
from mwspc.reports import html
from mwspc.web import workers
from mwspc.web.guards import LOOPBACK, Hosts, guard

REFRESH = 60  # seconds


def create_wall(path: str, hosts: Hosts = LOOPBACK) -> Flask:
    app = Flask(__name__)

    def page(title: str | None, report: str, code: int = 200) -> tuple[str, int]:
        """A report is escaped already."""
        content = {"title": title or "Monitor", "report": Markup(report), "refresh": REFRESH}
        return render_template("wall.html", **content), code

    @app.get("/")
    def overview() -> tuple[str, int]:
        status = CommandLineMonitor(path).status()
        links = {each.number: url_for("chart", number=each.number) for each in status.charts}
        return page(status.title, _report(status, links))

    @app.get("/charts/<int:number>")
    def chart(number: int) -> tuple[str, int]:
        return page(*(workers.run(one_chart, path, number) or abort(404)))

    @app.errorhandler(mwspc.MWSPCError)
    def trouble(error: mwspc.MWSPCError) -> tuple[str, int]:
        """It goes on refreshing, so that the screen comes back by itself."""
        alert = Markup('<p class="alert" role="alert">The state is unknown. {}</p>')
        return page(None, alert.format(error.message.worded(COMMAND_LINE)), 503)

    guard(app, hosts)
    return app


def one_chart(path: str, number: int) -> tuple[str | None, str] | None:
    status = CommandLineMonitor(path).status()
    for chart in status.charts:
        if chart.number == number:
            return status.title, _report(status.only([chart]))
    return None


def _report(status: MonitorStatus, links: dict[int, str] | None = None) -> str:
    """Without the title, which the page has."""
    return html.as_html(replace(status, title=None), False, links)
