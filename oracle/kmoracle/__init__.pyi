# All that `kmverify` may use of the oracle.
# ruff: noqa: I001
# fmt: off

# Numbers, and what is wrong with input
from .arithmetic import balls as balls, matching as matching, notation as notation
from .arithmetic import costs as costs, rational as rational
from .arithmetic.arrays import Matrix as Matrix, Reader as Reader, negate as negate
from .arithmetic.arrays import transpose as transpose
from .arithmetic.balls import Bounds as Bounds
from .arithmetic.budget import Budget as Budget, OutOfTime as OutOfTime
from .arithmetic.errors import InadmissibleError as InadmissibleError, InputError as InputError
from .arithmetic.errors import UnreachableError as UnreachableError
from .arithmetic.limits import MAX_DIGITS as MAX_DIGITS, MAX_STATES as MAX_STATES
from .arithmetic.limits import MAX_TOTAL_DIGITS as MAX_TOTAL_DIGITS
from .arithmetic.notation import digits_to_tell_apart as digits_to_tell_apart, show as show
from .arithmetic.notation import show_blocks as show_blocks, show_bound as show_bound
from .arithmetic.notation import show_list as show_list, to_json as to_json
from .arithmetic.scalars import EPS as EPS, Real as Real, Scalar as Scalar
from .arithmetic.scalars import check_whole as check_whole, clip as clip, conjugate as conjugate
from .arithmetic.scalars import from_parts as from_parts, is_finite as is_finite, parts as parts
from .arithmetic.scalars import quote as quote, rounding_level as rounding_level, spell as spell
from .arithmetic.scalars import squared_modulus as squared_modulus, to_complex as to_complex
from .arithmetic.scalars import check_real as check_real, check_seconds as check_seconds
from .arithmetic.scalars import to_float as to_float
from .arithmetic.threads import one_blas_thread as one_blas_thread

# The request
from .bounds.reduction import as_state_feedback as as_state_feedback
from .bounds.reduction import modes_of as modes_of
from .problem import problem_json as problem_json, time_domain as time_domain
from .problem.arguments import as_problem as as_problem
from .problem.parts import check_no_feedthrough as check_no_feedthrough
from .problem.region import Region as Region, is_region as is_region, per_sample as per_sample
from .problem.request import DEFAULT_TOL as DEFAULT_TOL, Problem as Problem
from .problem.request import blocks_to_json as blocks_to_json, extras as extras
from .problem.request import free_poles as free_poles, gain_name as gain_name
from .problem.request import plant_is_rounded as plant_is_rounded, posed as posed
from .problem.request import widest_structure as widest_structure, with_feedback as with_feedback
from .problem.request import with_notes as with_notes, without_eigenvectors as without_eigenvectors
from .problem.spectrum import Partition as Partition, Structure as Structure
from .problem.spectrum import less_defective as less_defective, weyr as weyr
from .problem.spectrum import with_blocks as with_blocks

# Exact facts, which the solver and the cases share with the judge
from .structure import jordan as jordan, reachability as reachability, rosenbrock as rosenbrock
from .verdict import obstacles as obstacles

# Judging
from . import checker as checker
from .bounds.discs import landing_radii as landing_radii
from .problem.request import describe_time as describe_time, time_of as time_of
from .problem.request import time_source as time_source
from .reporting.certificate import certificate as certificate
from .reporting.certificate import check_certificate as check_certificate
from .reporting.former_rules import former_verdict as former_verdict
from .reporting.verify import assert_placed as assert_placed, screen as screen, verify as verify
from .reporting.report import Report as Report
from .verdict.ruling import Verdict as Verdict

# For the lab's estimates
from .reporting.shifts import approx_shifts as approx_shifts
from .bounds.loop import Loop as Loop
from .search import first_order as first_order
from .search.newton import linearise as linearise
from .structure import unmoved as unmoved
from .reporting import inexact_data as inexact_data, plain_units as plain_units, printed as printed
from .reporting.report import precise_basis as precise_basis

# The paper's form
from .parametric.admissible import Admissibility as Admissibility, admissibility as admissibility
from .parametric.admissible import admissible_structures as admissible_structures
from .parametric.admissible import controllability_indices as controllability_indices
from .parametric.admissible import count_structures as count_structures
from .parametric.admissible import read_indices as read_indices
from .parametric.admissible import sample_structures as sample_structures
from .parametric.form import ParametricForm as ParametricForm, read_kernels as read_kernels
from .parametric.form import read_parameter as read_parameter
from .parametric.inverse import recover_parameter as recover_parameter
from .parametric.precise import gain_in_arithmetic as gain_in_arithmetic
from .parametric.precise import precise_form as precise_form
from .parametric.structure_choice import partitions as partitions
from .structure.exact_jordan import JordanChains as JordanChains, jordan_chains as jordan_chains
from .structure.exact_jordan import jordan_structure as jordan_structure

# Formulas
from .symbolic.forms import exact_form as exact_form, symbolic_form as symbolic_form
from .symbolic.proof import Proof as Proof
from .symbolic.proving import prove as prove
