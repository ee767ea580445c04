"""Times the real commands beside baselines. See docs/performance.md."""
