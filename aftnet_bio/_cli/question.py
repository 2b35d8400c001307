"""The options that state a study's question. They are named as the arguments of `pp.ask`."""

from aftnet_bio._cli.options import group, option

_SECTION = "Question (applied to every cohort)"
QUESTION_NAMES = ("where", "follow_up", "treatment")

question_options = group(
    _SECTION,
    option(
        "--where",
        multiple=True,
        metavar="CONDITION",
        help='Keep these patients, as in "age >= 50" or "stage in II,III". May be repeated: all must hold.',
    ),
    option("--follow-up", metavar="T", help="Censor at this time: in the first cohort's unit, or with one, as in 5y."),
    option(
        "--treatment",
        metavar="COLUMN",
        help="Test whether this treatment's effect depends on the score. COLUMN=ARM names the treated arm.",
    ),
)

training_question_options = group(
    _SECTION,
    option("--genes", metavar="FILE|SET", help="Use only these candidates, such as HALLMARK_GLYCOLYSIS."),
    option("--test-where", metavar="CONDITION", help='Hold out these patients for testing, as in "split == test".'),
)
