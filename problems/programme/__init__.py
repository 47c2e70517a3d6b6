"""Linear programmes over time: writing one, and solving it by the interior-point kernel or by HiGHS."""
