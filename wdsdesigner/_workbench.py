"""All that the window may use of the engine. Private: it changes with the window."""

from .base.arrays import Bools, Floats, Ints
from .base.errors import InputError
from .base.files import refuse_to_replace, write_atomically
from .base.folders import shipped, state_folder
from .base.version import VERSION
from .base.wording import counted, money
from .epanet.codes import Formula, LinkKind, NodeKind, Status
from .epanet.library import version as epanet_version
from .network.layout import Geometry, geometry
from .network.model import Network
from .problem.advice import advise
from .problem.catalogue import (
    default_starter,
    parse_catalogue,
    read_catalogue,
    starter_catalogues,
)
from .problem.decisions import Option
from .problem.decomposition import Decomposition, find_trees
from .problem.examples import Example, examples
from .problem.problem import Problem
from .problem.problem_file import (
    MissingNetworkError,
    load_problem,
    parse_problem,
    parse_spec,
    problem_text,
    revised,
    save_problem,
)
from .problem.sheet import to_number
from .problem.spec import ACTIONS, Action, ProblemSpec, SpecError
from .results.cases import CaseResult
from .results.day import DayCheck, check_day, peak_hour
from .results.design import Design, verify
from .results.diagnosis import supply_path
from .results.fire_flow import available_fire_flows
from .results.optimize import Job, run_job
from .results.palette import ALARM, CATEGORIES, ramp
from .results.partition import tree_tables
from .results.report.writer import write_report
from .results.result import Progress, Result, findings, headline, peak_advice, standing, verdict
from .results.schedule import (
    Table,
    bill_of_quantities,
    cost_by_group,
    cost_header,
    format_cell,
    group_name,
    sweep_table,
)
from .results.spreadsheets import inert, write_schedule, write_tables
from .results.study import Study, default_journal, plan_study, run_study
from .results.study_rows import study_table
from .results.tradeoff import FrontProgress, Tradeoff, run_tradeoff
from .search.control import Control, Finished
from .search.registry import ALGORITHMS
from .search.run import Milestone
from .search.trees.tables import ChoiceTable
