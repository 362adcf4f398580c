"""The layout around the map."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QTabWidget, QWidget

from .canvas.map_panel import MapPanel
from .document import Document
from .editors.cases import CasesEditor, SweepsEditor
from .editors.catalogues import CataloguesEditor
from .editors.day import DayEditor
from .editors.groups import GroupsEditor
from .editors.limits import LimitsEditor
from .editors.plant import PlantEditor
from .editors.rules import RulesEditor
from .files import Files
from .panels.alternatives import AlternativesPanel
from .panels.binding import BindingPanel
from .panels.compare import ComparePanel
from .panels.convergence import ConvergencePanel
from .panels.day import DayPanel
from .panels.inspector import Inspector
from .panels.items import JunctionsPanel, PipesPanel
from .panels.log import LogPanel
from .panels.model import ModelPanel
from .panels.profile import ProfilePanel
from .panels.pumps import PumpsPanel
from .panels.run_panel import RunPanel
from .panels.schemes import SchemesPanel
from .panels.steps import StepsPanel
from .panels.summary import Summary
from .panels.timeline import Timeline
from .panels.totals import ChecksPanel, CostsPanel
from .panels.tradeoff import TradeoffPanel
from .run_questions import lacks_own_limits
from .runner import Runner
from .widgets.fields import Form
from .widgets.grouped_tabs import GroupedTabs
from .widgets.parts import column, scrolling
from .widgets.plot import Plot


def _splitter(
    orientation: Qt.Orientation, stretching: int, *parts: tuple[QWidget, int]
) -> QSplitter:
    splitter = QSplitter(orientation)
    splitter.setHandleWidth(1)
    splitter.setChildrenCollapsible(False)
    for widget, _ in parts:
        splitter.addWidget(widget)
    splitter.setStretchFactor(stretching, 1)
    splitter.setSizes([size for _, size in parts])
    return splitter


class Workbench(QWidget):
    def __init__(self, document: Document, runner: Runner, files: Files) -> None:
        super().__init__()
        self._document = document
        self.map, self.inspector = MapPanel(document), Inspector(document)
        self.summary = Summary(document)
        self.run_panel = RunPanel(document, runner, self.summary)
        self.groups, self.catalogues = GroupsEditor(document), CataloguesEditor(document, files)
        self.limits, self.cases, self.sweeps = (
            LimitsEditor(document),
            CasesEditor(document),
            SweepsEditor(document),
        )
        self.editors = QTabWidget(documentMode=True)
        self.editors.tabBar().setDrawBase(False)
        editors = {"Pipes": self.groups, "Prices": self.catalogues, "Limits": self.limits}
        self.day, self.plant = DayEditor(document), PlantEditor(document)
        more = {"Cases": self.cases, "Sweeps": self.sweeps, "Day": self.day, "Plant": self.plant}
        more["Rules"] = self.rules = RulesEditor(document)
        self.editors.tabBar().setStyleSheet(
            "QTabBar::tab { padding-left: 5px; padding-right: 5px; }"
        )
        for title, editor in (editors | more).items():
            self.editors.addTab(scrolling(editor), title)

        self.day.limits_asked.connect(lambda: self.editors.setCurrentIndex(2))
        self.day.limits_asked.connect(self.limits.show_day)

        self.model = ModelPanel(document)
        self.schemes = SchemesPanel(document, self.map)
        groups: dict[str, dict[str, QWidget]] = {
            "Network": {
                "Pipes": PipesPanel(document),
                "Junctions": JunctionsPanel(document),
                "Model": self.model,
            },
            "Search": {
                "Convergence": ConvergencePanel(document, runner),
                "BLP-DE steps": StepsPanel(document, self.map, self.run_panel),
                "Compare": ComparePanel(document, files),
                "Log": LogPanel(document),
            },
            "Review": {
                "Checks": ChecksPanel(document),
                "Costs": CostsPanel(document),
                "Profile": ProfilePanel(document, self.map),
                "Whole day": DayPanel(document),
                "Pumps": PumpsPanel(document),
            },
            "Decide": {
                "Alternatives": AlternativesPanel(document, self.map),
                "What binds": BindingPanel(document, runner, self.map),
                "Schemes": self.schemes,
                "Trade-off": TradeoffPanel(document, runner, files),
            },
        }
        self.panels = {title: panel for group in groups.values() for title, panel in group.items()}
        self.tabs, self.timeline, chart = GroupedTabs(groups), Timeline(document), QWidget()
        column(chart, (self.map, 1), self.timeline, spacing=0)
        self.show_panel("Convergence")
        self.summary.explained.connect(lambda: self.show_panel("Checks"))

        down, across = Qt.Orientation.Vertical, Qt.Orientation.Horizontal
        left = _splitter(down, 0, (self.editors, 390), (scrolling(self.inspector), 250))
        right, lower = self.run_panel, self.run_panel.scrolled
        runner.finished.connect(lambda: lower.ensureWidgetVisible(self.summary.verdict, 0, 70))
        top = _splitter(across, 0, (chart, 700), (right, 290))
        self._rest = _splitter(down, 0, (top, 430), (self.tabs, 230))
        self._rest.setStretchFactor(0, 2)
        self._rest.setStretchFactor(1, 1)
        column(self, _splitter(across, 1, (left, 370), (self._rest, 1000)), margin=0)
        runner.started.connect(self._show_progress)
        for moved in (self.timeline.play.clicked, self.timeline.slider.actionTriggered):
            moved.connect(self._show_pressures)  # plain nodes look the same all day

    def reset(self) -> None:
        """For a newly opened problem: lead to whatever it still lacks."""
        lacks_limits = lacks_own_limits(self._document.problem.spec)
        self.editors.setCurrentIndex(2 if lacks_limits else 0)
        if lacks_limits:
            self.limits.form.fields["min_pressure"].setFocus()
        if self._document.work:
            self._show_sizes()
        else:
            self.map.links.setCurrentIndex(0)

    def show_panel(self, title: str) -> QWidget:
        self.tabs.setCurrentWidget(self.panels[title])
        return self.panels[title]

    def current_plot(self) -> Plot | None:
        return next(
            (plot for plot in self.tabs.currentWidget().findChildren(Plot) if plot.isVisible()),
            None,
        )

    def check(self) -> None:
        self._document.check()
        self.map.nodes.setCurrentText("Pressure")
        self.show_panel("Checks")

    def keep_scheme(self) -> None:
        self.show_panel("Schemes")
        self.schemes.keep()

    def refused_entry(self) -> str:
        """Why something typed in an editor is not in the problem, with that editor shown."""
        for index in range(self.editors.count()):
            page = self.editors.widget(index)
            for form in page.findChildren(Form) if page else ():
                if form.refusal:
                    self.editors.setCurrentIndex(index)
                    return form.refusal
        if title := self.model.unapplied():
            self.show_panel("Model")
            self.model.show_page(title)
            return f"The text under {title} has not been applied."
        return ""

    def import_catalogue(self, path: Path) -> None:
        self.editors.setCurrentIndex(1)
        self.catalogues.import_file(path)

    def _show_pressures(self) -> None:
        if self.map.nodes.get() == "Plain":
            self.map.nodes.put("Pressure")

    def _show_sizes(self) -> None:
        self.map.links.put("Diameter")
        self._show_pressures()

    def _show_progress(self, algorithm: str) -> None:
        self._document.choose_time(None)
        self._show_sizes()
        if algorithm != "tradeoff" and self.tabs.currentWidget() is not self.panels["Pipes"]:
            self.show_panel("Convergence")
