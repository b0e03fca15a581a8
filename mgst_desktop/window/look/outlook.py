"""Conditional power: the stored figures, a contour plot, and any θ that is typed in."""

from PySide6.QtWidgets import QLayout, QWidget

from engine.errors import InputError
from engine.inference.conditional import conditional_power, conditional_power_surface
from engine.inference.results import Outlook
from engine.progress import Progress
from mgst_desktop.content import charts, effect_words, numbers, sentences
from mgst_desktop.content.blocks import Chart
from mgst_desktop.content.looks import inference
from mgst_desktop.window.kit.content import ChartPanel, ContentView
from mgst_desktop.window.kit.forms import NumberField
from mgst_desktop.window.kit.layouts import column, framed, row, sheet
from mgst_desktop.window.kit.slices import SlicePicker
from mgst_desktop.window.kit.widgets import Banner, Label, button, set_help
from mgst_desktop.window.kit.worker import ProgressStrip, Worker
from mgst_desktop.window.look.shown import Shown


class OutlookTab(QWidget):
    def __init__(self, shown: Shown, outlook: Outlook) -> None:
        super().__init__()
        self._shown, self._outlook = shown, outlook
        self._asked: dict[tuple[float, ...], float] = {}
        self._plotter, self._calculator = Worker(self), Worker(self)
        self.slices = SlicePicker(shown.design)
        self.slices.chosen.connect(self._plot)
        self.chart = ChartPanel(None, self.slices)
        self._plotter.cancelled.connect(lambda: self.chart.set_chart(None, "Cancelled."))
        self.theta = [NumberField(effect_words.effect_title(one)) for one in shown.design.endpoints]
        self.answers, self.problem = ContentView(), Banner("bad")
        stored = inference.outlook_section(shown.design, shown.results[-1], outlook)
        later = (
            inference.projected_table(shown.design, outlook),
            inference.patients_needed(shown.design, outlook),
        )
        chances = ContentView(block for block in stored.blocks if block not in later)
        figures = sheet(chances, self._question(), ContentView(later))
        plot = framed(column(self.chart, ProgressStrip(self._plotter)), margins=(14, 12))
        halves = row(spacing=0)
        for half in (figures, plot):
            halves.addWidget(half, 1)
        self.setLayout(halves)
        self._plot()

    def calculate(self) -> None:
        self.problem.show_message("bad", "")
        try:
            theta = tuple(field.required() for field in self.theta)
        except InputError as error:
            self._refuse(error)
            return
        test, results, outlook = self._shown.design.test, self._shown.results, self._outlook
        self._calculator.run(
            lambda progress: conditional_power(test, results, outlook, theta, progress=progress),
            lambda power: self._answer(theta, power.value),
            self._refuse,
        )

    def _question(self) -> QLayout:
        fields = column(spacing=5)
        for field, value in zip(self.theta, self._shown.design.test.alternative, strict=True):
            field.setText(numbers.given(value, 6))
            field.returnPressed.connect(self.calculate)
            set_help(field, "A true effect; positive means benefit.")
            line = row(Label(field.accessibleName(), wrap=True), field)
            line.setStretch(0, 1)
            fields.addLayout(line)
        return column(
            Label("If the true effects are something else", "strong", wrap=True),
            row(fields, column(None, button("Calculate", self.calculate))),
            ProgressStrip(self._calculator),
            self.problem,
            self.answers,
        )

    def _answer(self, theta: tuple[float, ...], power: float) -> None:
        self._asked[theta] = power
        self.answers.set_content([inference.conditional_power_facts([*self._asked.items()][::-1])])

    def _refuse(self, error: InputError) -> None:
        self.problem.show_message("bad", sentences.sentence(str(error)))

    def _plot(self) -> None:
        shown, outlook, axes = self._shown, self._outlook, self.slices.axes()

        def task(progress: Progress) -> Chart:
            surface = conditional_power_surface(
                shown.design.test, shown.plan, shown.results, outlook, axes=axes, progress=progress
            )
            return charts.conditional_power_chart(
                shown.design, shown.plan, shown.results[-1], surface
            )

        self.chart.set_chart(None, "Computing the plot…")
        self._plotter.run(task, self.chart.set_chart, lambda e: self.chart.set_chart(None, str(e)))
