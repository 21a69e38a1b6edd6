"""The words for what the reader finds in a file."""

from bayesgauge.core import findings
from bayesgauge.core.findings import Finding
from bayesgauge.core.text import quoted, row_numbers


def about_the_file(finding: Finding) -> str | None:
    pooled = (
        "so this is not a one-way study. Their readings are pooled, and the figure is not a full "
        "R&R. For a study of each operator, give --by"
    )
    match finding:
        case findings.OperatorsInColumn((column, labels, option)):
            named = f"{len(labels)} operators ({quoted(labels, 4)})"
            return f"{quoted([column])} names {named}, {pooled} {option}."
        case findings.OperatorsInHeaders(count):
            return f"The headers name {count} operators, {pooled} operator."
        case findings.OperatorsInSections(titles):
            return (
                f"The table has sections for several operators ({quoted(titles, 4)}), whose "
                "readings are pooled, so this is not a one-way study and the figure is not a full "
                "R&R. Choose one section with --rows, or add an operator column and use --by."
            )
        case findings.GroupsInColumns(groupings):
            over = " and ".join(f"{quoted([g.column])} ({quoted(g.labels, 4)})" for g in groupings)
            options = " ".join(f"--by {grouping.option}" for grouping in groupings)
            return (
                f"The readings of a unit are pooled over {over}, so differences between these "
                f"groups count as gauge error. For a study of each group, give {options}."
            )
        case findings.GroupsInHeaders(columns):
            return (
                f"{quoted(columns, 6)} seem to be different gauges or conditions, and the "
                "differences between them count as gauge error. Choose the columns of one with "
                "--value."
            )
        case findings.GroupsInSections(rows):
            return (
                f"Titles or headers in {row_numbers(rows)} divide the table into sections, which "
                "are pooled. If they differ in what was measured, or how, choose one with --rows, "
                "or add a column that names them and use --by."
            )
        case findings.LayoutAssumed(columns):
            return (
                f"{quoted(columns)} were taken for repeat readings of one characteristic. If they "
                "are different features, the result means nothing. --layout unit-rows confirms "
                "that they are repeats."
            )
        case findings.PerhapsOperators(names):
            return (
                f"{quoted(names, 6)} were taken for different characteristics, though their "
                "readings are alike. If they are operators, this leaves out reproducibility: give "
                "--design crossed."
            )
        case findings.DecimalAssumed(example, column, mark, thousands):
            cell, other = f"{quoted([example])} in {quoted([column])}", "," if mark == "." else "."
            if thousands:
                return (
                    f"{cell} was read as {example.replace(mark, '')}, since other columns have the "
                    f'decimal mark "{other}". If that is wrong, give --decimal "{mark}".'
                )
            advice = f'If it separates thousands, give --decimal "{other}".'
            return f"The mark of {cell} was taken to be decimal. {advice}"
        case findings.TrialsRepeated(units):
            return (
                f"A trial number is given more than once for {quoted(units, 4)}. Every row was "
                "counted. Look for a mistyped label, rows pasted twice, or groups that need --by."
            )
        case findings.LabelsSimilar(labels):
            return (
                f"The labels {quoted(labels, 4)} were kept apart. If they are one unit or one "
                "operator, spell them alike."
            )
        case findings.LabelStray(labels, usual):
            return (
                f"Every unit has {usual} rows except {quoted(labels)}, which have that many "
                "between them. They were kept as different units. If they are one unit, spell "
                "them alike."
            )
    return None
