"""The words for what the reader finds in a file."""

from bayesgauge.core import file_findings
from bayesgauge.core.findings import Finding
from bayesgauge.core.text import quoted, row_numbers
from bayesgauge.report.numbers import significant


def about_the_file(finding: Finding) -> str | None:
    pooled = (
        "so this is not a one-way study. Their readings are pooled, and the figure is not a full "
        "R&R. For a study of each operator, give --by"
    )
    match finding:
        case file_findings.OperatorsInColumn((column, labels, option)):
            named = f"{len(labels)} operators ({quoted(labels, 4)})"
            return f"{quoted([column])} names {named}, {pooled} {option}."
        case file_findings.OperatorsInHeaders(count):
            return f"The headers name {count} operators, {pooled} operator."
        case file_findings.OperatorsInSections(titles):
            return (
                f"The table has sections for several operators ({quoted(titles, 4)}), whose "
                "readings are pooled, so this is not a one-way study and the figure is not a full "
                "R&R. Choose one section with --rows, or add an operator column and use --by."
            )
        case file_findings.GroupsInColumns(groupings):
            over = " and ".join(f"{quoted([g.column])} ({quoted(g.labels, 4)})" for g in groupings)
            by, factor = (
                " ".join(f"{flag} {grouping.option}" for grouping in groupings)
                for flag in ("--by", "--factor")
            )
            return (
                f"The readings of a part are pooled over {over}, so differences between these "
                f"groups count as gauge error. To measure them as part of the gauge, give "
                f"{factor}. For a study of each group, give {by}."
            )
        case file_findings.GroupsInHeaders(columns):
            return (
                f"{quoted(columns, 6)} seem to be different gauges or conditions, and the "
                "differences between them count as gauge error. Choose the columns of one with "
                "--value."
            )
        case file_findings.GroupsInSections(rows):
            return (
                f"Titles or headers in {row_numbers(rows)} divide the table into sections, which "
                "are pooled. If they differ in what was measured, or how, choose one with --rows, "
                "or add a column that names them and use --by."
            )
        case file_findings.LayoutAssumed(columns):
            return (
                f"{quoted(columns)} were taken for repeat readings of one characteristic. If they "
                "are different features, the result means nothing. --layout unit-rows confirms "
                "that they are repeats."
            )
        case file_findings.PerhapsOperators(names):
            return (
                f"{quoted(names, 6)} were taken for different characteristics, though their "
                "readings are alike. If they are operators, this leaves out reproducibility: give "
                "--design crossed."
            )
        case file_findings.OperatorsAssumed(column, labels):
            return (
                f"{quoted([column])} ({quoted(labels, 4)}) was taken to name the operators, since "
                "each of its labels has repeats of the parts. --operator confirms that. If it "
                "names something else, give --factor, --by or --design one-way."
            )
        case file_findings.TrialsAssumed(operators, trials):
            return (
                f"{quoted([operators, trials])} both count 1, 2, 3. The first was taken for the "
                "operators and the second for the trials. --operator with --trial confirms that."
            )
        case file_findings.UnitsInGroups(column, option):
            return (
                f"{quoted([column])} puts the parts in groups that differ, which counts as "
                f"variation between parts. If it names the operators, that flatters the gauge: "
                f"give --operator {option}."
            )
        case file_findings.PartsAssumed(option):
            confirm = f"--unit {option}" if option else "--layout"
            return (
                "Nothing says that these are parts, and they hardly differ. If they are portions "
                "of one material, or runs on one sample, %R&R means nothing: use bayesgauge "
                f"precision. {confirm} confirms that they are parts."
            )
        case file_findings.PartsUnnamed():
            return (
                "No header calls these parts. The verdict holds only if they are ordinary parts of "
                "one product. If they are runs, laboratories or chosen levels, use bayesgauge "
                "precision."
            )
        case file_findings.BlocksPooled(count):
            return (
                f"The headers come {count} times over, so the columns are in {count} blocks, and "
                "differences between those count as gauge error. If they are operators, give "
                "--design crossed. Otherwise choose one block with --value."
            )
        case file_findings.BlocksAssumed(count):
            return (
                f"The headers come {count} times over, and each of the {count} blocks of columns "
                "was taken for an operator's. If they are not, choose one block with --value."
            )
        case file_findings.SectionsAssumed(rows):
            return (
                f"Titles or headers in {row_numbers(rows)} divide the table into sections, and "
                "each was taken for an operator's. If they are not, choose one with --rows."
            )
        case file_findings.RowsLeftOut(rows, reason, with_them):
            return (
                f"Left out {row_numbers(rows)}: {reason}. If they are readings after all, give "
                f"--rows {with_them}."
            )
        case file_findings.StatisticsRead(rows, without_them):
            return (
                f"As --rows asks, {row_numbers(rows)} counted as readings, though they seem to be "
                f"statistics or limits. To leave them out, give --rows {without_them}."
            )
        case file_findings.StatisticColumnRead(column, statistic):
            return (
                f"As --value asks, {quoted([column])} counted as readings, though it is the "
                f"{statistic} of its neighbours. Leave it out of --value."
            )
        case file_findings.HiddenCells(rows, columns, visible):
            said = []
            if rows:
                said.append(
                    f"The sheet hides {row_numbers(rows)}. Hidden rows are read like any others; "
                    f"to leave them out, give --rows {visible}."
                )
            if columns:
                said.append(
                    f"The sheet hides the columns {quoted(columns, 6)}, which are treated like any "
                    "others. To read only some columns, give --value for each."
                )
            return " ".join(said)
        case file_findings.DecimalAssumed(example, column, mark, thousands):
            cell, other = f"{quoted([example])} in {quoted([column])}", "," if mark == "." else "."
            if thousands:
                return (
                    f"{cell} was read as {example.replace(mark, '')}, since other columns have the "
                    f'decimal mark "{other}". If that is wrong, give --decimal "{mark}".'
                )
            advice = f'If it separates thousands, give --decimal "{other}".'
            return f"The mark of {cell} was taken to be decimal. {advice}"
        case file_findings.TrialsRepeated(units):
            return (
                f"A trial number is given more than once for {quoted(units, 4)}. Every row was "
                "counted. Look for a mistyped label, rows pasted twice, or groups that need --by."
            )
        case file_findings.LabelsSimilar(labels):
            return (
                f"The labels {quoted(labels, 4)} were kept apart. If they are one part or one "
                "operator, spell them alike."
            )
        case file_findings.LabelStray(labels, usual):
            return (
                f"Every part has {usual} rows except {quoted(labels)}, which have that many "
                "between them. They were kept as different parts. If they are one part, spell "
                "them alike."
            )
    return None


def about_the_kind(finding: Finding) -> str | None:
    flatters = "That is not the spread of one process, and it flatters the gauge."
    match finding:
        case file_findings.NestedPooled(column):
            return (
                f"The study is nested: each operator in {quoted([column])} read other parts. "
                "Pooled, the operators' bias counts as variation between parts, which flatters "
                "the gauge."
            )
        case file_findings.SectionsDiffer(rows):
            return (
                f"Titles or headers in {row_numbers(rows)} divide the table into sections, whose "
                "readings are not repeats of each other. Choose one with --rows, or add a column "
                "that names them and use --by."
            )
        case file_findings.ProductsPooled(column, option):
            return (
                f"{quoted([column])} splits the parts into groups far apart, as if of several "
                f"products or quantities. {flatters} For a study of each, give --by {option}."
            )
        case file_findings.UnitsInClusters(count):
            return (
                f"The parts fall into {count} tight groups far apart, as if of several products. "
                f"{flatters} Analyse each product alone."
            )
        case file_findings.DifferentQuantities(by, remedy):
            return (
                f"A part's readings differ so much by {by} that they seem to be of different "
                f"things, and not repeats. Keep them apart with {remedy}."
            )
        case file_findings.UnitsAreQuantities(labels):
            return (
                f"What was taken for parts ({quoted(labels)}) seems to be different quantities. "
                "A gauge study needs several parts for each. For one part, use bayesgauge type1."
            )
        case file_findings.WideRange(least, greatest):
            return (
                f"The parts' means run from {significant(least)} to {significant(greatest)}, as "
                f"if they were different quantities or chosen levels. {flatters} If they are "
                'ordinary parts, head their column "Part".'
            )
        case file_findings.ChosenLevels(column):
            return (
                f"{quoted([column])} names levels or standards that were chosen, and not parts. "
                f"{flatters} Use bayesgauge precision, or linearity if their values are known."
            )
        case file_findings.PartsAlike(options):
            flags = " ".join(f"--value {option}" for option in options)
            return (
                "The parts do not differ in this column. Either it is no characteristic, as a "
                "bias, a test time or a setting is not, or the gauge cannot tell these parts "
                f"apart. For its verdict, give {flags}."
            )
        case file_findings.ReferenceStandards(given_by):
            return (
                f"{given_by} gives each part's known value, so this seems to be a "
                f"linearity or bias study of chosen standards. {flatters} Use bayesgauge "
                "linearity. The repeatability holds, and can serve another study as --previous."
            )
        case file_findings.RunsOfOneSample(named_by):
            return (
                f"By {named_by}, what was taken for parts are days, runs or laboratories, so this "
                "seems to be a precision study of one sample. The variation between them is the "
                "gauge's too, and there are no parts to set it against. Use bayesgauge precision."
            )
        case file_findings.PrecisionStudy(columns):
            return (
                f"Each part was read over several {quoted(columns)}, so this seems to be a "
                "laboratory precision study, whose samples are chosen levels and whose stages are "
                "pooled here. Use bayesgauge precision."
            )
        case file_findings.Scores(least, greatest):
            return (
                f"The readings are a few whole numbers from {least} to {greatest}, as codes, "
                "scores or go/no-go results are. That is an attribute study, which is judged by "
                "agreement (kappa) and not by %R&R."
            )
    return None
