"""An alignment in words, for the command line, the log and the report."""

from typing import Any

from restoration.wording import percent


def describe_alignment(summary: dict[str, Any], image: str = "image", scan: str = "scan") -> str:
    """How an image lies on the scan and how well that is known, from `Registration.summary`."""
    turn, error, is_matched = summary["turn_degrees"], summary["error_px"], summary["basis"] != "points"
    pose = [f"at {summary['scale']:.2f} times the scale", *["mirrored"] * summary["mirrored"]]
    pose += [f"turned by {abs(turn):g}° {'clockwise' if turn > 0 else 'anticlockwise'}"] if turn else []
    sentences = [
        f"The {image} is {', '.join(pose)}, and covers {percent(summary['covered_share'])} of the {scan}."
    ]
    if not is_matched:
        sentences.append(
            "Its detail does not match, so it rests on the given points, and is unsure everywhere."
        )
    if error:
        sentences.append(
            f"At {error['matches']:,} held-out {'matches' if is_matched else 'points'}, the median error is "
            f"{error['median']:.2f} px of the coarser image, "
            f"and the 95th percentile {error['percentile_95']:.2f} px."
        )
    else:
        sentences.append("Its error is not known.")
    if is_matched:
        unsure = percent(summary["unsure_share"]) if summary["unsure_areas"] else "None"
        sentences.append(f"{unsure} of the covered area is unsure.")
    return " ".join(sentences)
