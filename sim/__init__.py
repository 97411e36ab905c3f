"""The general simulator. It knows no paper."""
