"""What the problem file says about its report."""

from .values import Id, Value


class ReportSpec(Value):
    project: Id = ""
