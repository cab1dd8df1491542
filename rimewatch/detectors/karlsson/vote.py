"""A vote among the five detectors."""

from rimewatch.detectors.karlsson.detector import ChartDetector
from rimewatch.detectors.karlsson.statistic import Statistic
from rimewatch.detectors.registry import detector_class


class VoteDetector(ChartDetector):
    """The score is the one that ``min_votes`` voters reach, each as a share of its limit."""

    def statistics(self) -> list[Statistic]:
        voters = (detector_class(name)(self.detection) for name in self.detection.karlsson.voters)
        return [statistic for voter in voters for statistic in voter.statistics()]
