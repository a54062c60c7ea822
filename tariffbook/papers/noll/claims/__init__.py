"""The work's claims. Each module in `PARTS` has a function `claims`."""

from tariffbook.ledger import MainClaim

PARTS = ("losses", "listings", "schelldorfer")
PROVENANCE = "Seen in a machine-read copy of the paper."

TABLES_AND_FITS = {
    "The flat rate": ["homogeneous.*"],
    "GLM2": ["glm2.*", "deviance.area"],
    "GLM1": ["glm1.*", "coefficient.*", "deviance.*"],
    "GLM3": ["glm3.*"],
    "The losses of the trees, the boosting and the network": ["rt*", "boosting*", "shallow*"],
    "Schelldorfer and Wüthrich's GLM2": ["schelldorfer.glm2.*"],
    "The rest of their table 6": ["schelldorfer.*"],
}

MAIN = (
    MainClaim(
        "A Poisson GLM beats the flat rate, and loses little without the area or the brand.",
        ["frequency.*", "homogeneous.*", "glm?.*"],
    ),
    MainClaim(
        "The car's age and the bonus-malus level explain most, and the area nothing new.",
        ["deviance.*", "coefficient.*"],
    ),
    MainClaim(
        "Trees, boosting and a shallow network all beat the GLM on the test rows.",
        ["rt*", "boosting*", "shallow*"],
    ),
    MainClaim(
        "Schelldorfer and Wüthrich's curve in the driver's age improves on the age bands.",
        ["schelldorfer.glm2.*"],
    ),
    MainClaim(
        "Their networks beat that GLM on the test rows.",
        ["schelldorfer.network*", "schelldorfer.cann*"],
    ),
)
