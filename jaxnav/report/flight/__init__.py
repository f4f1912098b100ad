"""The report, the tables and the exports of a recorded flight that was navigated."""
