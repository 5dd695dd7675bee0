"""Constructive-interference precoding with ME-QAM, after Zheng et al. See docs/cip.md."""
