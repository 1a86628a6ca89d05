"""What a fitted model can tell."""

from bmidas_core.result.bmidas_result import BMIDASResult
