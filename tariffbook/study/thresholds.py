"""The study's statistical thresholds, stage by stage, each with its unit and its reason.

"Evidence" is twice the log of a Bayes factor. "Deviance" is divided by the dispersion, so a useless
parameter gains about 1. "Errors" are standard errors. A penalty is a weight in claims.
"""

# Audit

# Claims. With fewer, a fifth of them cannot test anything.
FEWEST_CLAIMS = 100

# Split

# Shares of the training, validation and test rows. The first two are the learning rows.
SHARES = (0.6, 0.2, 0.2)
# Shares of the exposure. Latest periods outside this range leave too little to test, or to learn.
LATEST_SHARE = (0.1, 0.4)

# Screen

# Distinct values. So few numbers are codes, or else are few enough to have a class each.
FEW_VALUES = 12
# Times the average frequency: a very bad risk. Claims beyond its reach need another explanation.
BAD_RISK = 3
# A level leaks if this share of its rows have claims, and a bad risk's chance of that is e^-20.
LEAK_SHARE, LEAK_SURPRISE = 0.95, 20
# Expected claims, and their share of all. A level so large is not claim-free by luck.
CLAIM_FREE_CLAIMS, CLAIM_FREE_SHARE = 50, 0.2
# Rank correlations at which a column restates a policy's exposure, or one of a cell's totals.
RESTATES_EXPOSURE, RESTATES_TOTAL = 0.95, 0.8
# Share of the errors in guessing one column that another removes. The rest may be miscoding.
DETERMINED = 0.95
# Quantile of the claims' sizes. Above it, too few claims are left to compare classes.
CAP_QUANTILE = 0.99

# Propose: tables

# Claims outside its largest class, below which a column has nothing to compare.
FEWEST_OUTSIDE = 10
# Columns. Each more widens every matrix, and the weakest seldom enter.
MOST_CANDIDATES = 40
# Levels. A factor with more, or a postcode with more than the second, is grouped into zones.
MOST_LEVELS, FEW_POSTCODES = 60, 12
# Evidence that a table needs. One parameter reaches it at p = 0.017.
ENOUGH_EVIDENCE = 3.0
# Evidence at which a table keeps 63% of its effect. It enters gradually, so that a little more
# data cannot move the rates by a jump. A few large claims can make a severity's, so it needs more.
DOUBTFUL_EVIDENCE = {"frequency": 10.0, "severity": 30.0}
# Evidence by which a rougher layout must beat the smoothed one, which is steadier.
MARGIN = {"smoothed": 0.0, "credibility": 2.0, "fused": 15.0}
# Evidence on which codes that look like a scale may be priced without regard to their order.
EVIDENCE_AGAINST_ORDER = 10.0
# Deviance that each further class of a fused table must gain: a step of about three errors.
PRICE_OF_A_STEP = 10.0
# Expected claims in a band, so that none is nearly empty.
FEWEST_IN_A_BAND = 8
# Coarser bands will do within this log relativity of the finest, or this share of an error.
CLOSE_TO_CURVE, SHARE_OF_ERROR = 0.012, 0.4
# Errors that make a rise or a fall at the end of a table clear. Inside it, more are needed.
CLEAR_TURN = 2.5
# The heaviest penalty on a kept table: a prior spread of 10%, so that it is not shrunk away.
KEPT_CREDIBILITY = 100

# Propose: zones

# Evidence that zones need. It is more than a table's, as several variances are fitted.
EVIDENCE_FOR_ZONES = 6.0
# Log relativity between zones, unless that would make more zones than a printed table can hold.
ZONE_STEP, MOST_ZONES = 0.04, 20
# Share of the exposure in the cheapest zone and in the dearest, so that no few levels set an end.
THIN_END = 0.005

# Propose: surcharges

# Surcharges, by default. More would not be read.
MOST_SURCHARGES = 40
# Share of false surcharges to be put up with, counting every segment that was looked at.
FALSE_DISCOVERIES = 0.05
# The highest p that any surcharge may have, however few segments were looked at.
LOOSEST_LEVEL = 0.001
# Claims that a segment must be expected to have. Sizes are skewed, and need more.
FEWEST_IN_A_SEGMENT = {"frequency": 15, "severity": 100}
# Log multiplier that a surcharge must clearly exceed, and the first twice: plain tariffs are best.
NEGLIGIBLE = 0.05
# Deviance below which a surcharge that later ones explain goes: about three errors.
BAR_TO_STAY = 10.0
# The penalty on a surcharge: a prior spread of about 30%.
SURCHARGE_CREDIBILITY = 10.0

# Evaluate

# Test claims. With fewer, tenths would show little but noise, and the lift table has fifths.
CLAIMS_FOR_TENTHS = 2_000
# Claims known singly. With fewer their distribution is unknown, and a discount is only bounded.
FEWEST_SINGLE_CLAIMS = 50
# The level of the challengers' tests: stricter than 5%, since a study has many candidates.
CHALLENGERS_LEVEL = 0.01
# Claims that a class needs to stand without a penalty, or for its misfit to be worth a look.
FEWEST_IN_A_CLASS = 10
# Errors that make a departure clear. In some hundred classes, two would raise several alarms.
CLEAR_DEPARTURE = 3.0
# Log relativity below which a class's departure is not worth a signer's time.
LEAST_GAP = 0.05
# Deviance at which a constraint goes against the claims: a step of about three errors.
COSTLY = 10.0
# Times the variance of other policies' claims, at which a surcharge rests on a few policies.
CLUSTERED = 2.5
# Clear turns. A table with more cannot be explained to a customer.
MOST_TURNS = 3
