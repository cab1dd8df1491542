"""The methods by name, and where each one's detector lives."""

METHODS = {
    "path": "rimewatch._icing.detector:AttributingDetector",
    "t19": "rimewatch.detectors.t19:T19Detector",
    "cusum": "rimewatch.detectors.karlsson.cusum:CusumDetector",
    "mcusum": "rimewatch.detectors.karlsson.mcusum:McusumDetector",
    "mewma": "rimewatch.detectors.karlsson.mewma:MewmaDetector",
    "pca": "rimewatch.detectors.karlsson.pca:PcaDetector",
    "knn": "rimewatch.detectors.karlsson.knn:KnnDetector",
    "vote": "rimewatch.detectors.karlsson.vote:VoteDetector",
}
DEFAULT_METHOD = "path"


def known_method(name: str) -> str:
    """The name, if it is a method's."""
    if name not in METHODS:
        raise ValueError(f"{name!r} is not a method; choose from {', '.join(METHODS)}")
    return name
