"""The summary of an identification as sentences and tables, for the terminal and the report."""

from typing import Any

from jaxnav.report import Table


def headline(summary: dict[str, Any]) -> str:
    members, failed = summary["members"], len(summary["failures"])
    if failed:
        return f"{failed} of {members} fits failed, so there is no uncertainty model."
    sentences = [f"All {members} fits converged."]
    if names := summary["undetermined"]:
        sentences.append(f"The flight does not determine {', '.join(names)}.")
    else:
        sentences.append("The flight determines every coefficient.")
    if (share := summary["within_3_sigma"]) is not None:
        sentences.append(f"{100 * share:.1f} % of the errors lie within the reported 3σ.")
    if names := summary["understated"]:
        sentences.append(
            f"The RMS error is more than twice the reported σ for {', '.join(names)}. "
            "The model holds the actual errors."
        )
    return " ".join(sentences)


def coefficient_table(summary: dict[str, Any]) -> Table:
    keys = ("nominal", "mean", "scatter", "reported_sigma")
    rows = [
        [name, *(f"{round(figures[key], 12) + 0:.3g}" for key in keys)]
        for name, figures in summary["coefficients"].items()
    ]
    header = ["", "Nominal", "Mean Δ", "Scatter", "Reported σ"]
    return Table("Δ-coefficients left after identification", header, rows)


def correlation_table(summary: dict[str, Any]) -> Table:
    rows = [[*pair["between"], f"{pair['correlation']:+.2f}"] for pair in summary["correlations"]]
    return Table("The strongest correlations", ["Between", "and", "Correlation"], rows)


def failure_table(summary: dict[str, Any]) -> Table:
    rows = [[str(failure["member"]), failure["cause"]] for failure in summary["failures"]]
    return Table("Failed fits", ["Member", "Cause"], rows)
