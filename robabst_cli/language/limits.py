"""Limits on what is read. Each is far above real use, and past it the answer comes in seconds."""

MAX_FILE_BYTES = 2**20
MAX_YAML_NESTING = 20
MAX_KEY_CHARACTERS = 100
# These two count an alias as a copy of what it refers to.
MAX_YAML_VALUES = 100_000
MAX_YAML_CHARACTERS = 2 * 2**20

MAX_EXPRESSION_NESTING = 100  # parentheses, signs and powers inside one another
MAX_PROBLEM_TOKENS = 200_000  # numbers, names and signs in all of a problem's expressions
# These two count a definition as a copy of its expression.
MAX_EXPRESSION_DEPTH = 2_000
MAX_EXPRESSION_SIZE = 10_000_000
MAX_TABLE_POINTS = 500  # of one `interp`

MAX_DIGITS = 1_000  # of a written number, and of a fraction that is kept exact
MAX_EXPONENT = 1_000  # no constant but 0 is closer to 0 than 10^-MAX_EXPONENT
MAX_INEXACT_CONSTANTS = 2_000  # constant subexpressions that are not plain fractions

MAX_FORMULA_TOKENS = 5_000  # names and operators
MAX_FORMULA_DEPTH = 100
MAX_DEADLINES = 12

MAX_STATES = 24  # a table has an axis for each state, and HDF5 allows 32 axes
MAX_VALUES = 100_000  # of one finite state or signal
MAX_INPUTS = 32
MAX_INPUT_CONSTRAINTS = 1_000
MAX_DISTURBANCES = 64
MAX_INPUT_COMBINATIONS = 1_000_000
MAX_PERIODS = 10_000
