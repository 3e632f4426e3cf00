"""One set of deaths and exposures, in each of the ways that people save one.

Each way takes the cells as a long frame, and gives files by name. Nothing here uses the reader.
"""

import io
import re
import zipfile

import pandas as pd

KEYS = ["sex", "year", "age"]
TITLES = {"deaths": "Deaths", "exposure": "Exposure to risk"}
FILES = {"deaths": "Deaths_1x1.txt", "exposure": "Exposures_1x1.txt"}


def save(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def workbook(sheets, **options):
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine="openpyxl") as book:
        for name, table in sheets.items():
            table.to_excel(book, sheet_name=name, **options)
    return file.getvalue()


def by_sex(cells, quantity):
    table = cells.pivot(index=["year", "age"], columns="sex", values=quantity)
    return table.assign(total=table.sum(axis=1)).reset_index().rename(columns=str.title)


def matrix(cells, quantity, sex="male"):
    return cells[cells["sex"] == sex].pivot(index="age", columns="year", values=quantity)


def hmd(cells, country="Sweden", change=lambda lines: lines):
    files = {}
    for quantity, name in FILES.items():
        title = f"{country}, {TITLES[quantity]} (period 1x1), \tLast modified: 03 Jun 2022"
        rows = by_sex(cells, quantity).to_string(index=False, float_format="%.2f", na_rep=".")
        files[name] = "\n".join(change([title, "", *rows.splitlines()])) + "\n"
    return files


def doubled(cells):
    return cells.assign(deaths=2 * cells["deaths"])


def pooled(cells):
    files = {}
    for quantity, name in FILES.items():
        parts = {"NOR": by_sex(doubled(cells), quantity), "SWE": by_sex(cells, quantity)}
        table = pd.concat(parts, names=["PopName"]).reset_index(level=0)
        rows = table.to_string(index=False, float_format="%.2f", na_rep=".")
        files[name] = f"{TITLES[quantity]} (period 1x1), \tLast modified: 03 Jun 2022\n\n{rows}\n"
    return files


def bulk(cells, member):
    """With another population, and members that would be refused if they were read."""
    files = {}
    for code, name, own in (("NOR", "Norway", doubled(cells)), ("SWE", "Sweden", cells)):
        for file, text in (hmd(own, name) | {"Mx_1x1.txt": "?", "Deaths_5x1.txt": "?"}).items():
            files[member.format(code=code, file=file, kind=file.split("_")[0].lower())] = text
    return {"hmd.zip": zipped(files)}


def csv(cells, change=lambda text: text, **options):
    return {"t.csv": change(cells.to_csv(**{"index": False, "lineterminator": "\n"} | options))}


def headed(cells, headings, female="female", male="male", encoding="utf-8"):
    table = cells.replace({"female": female, "male": male}).set_axis(headings.split(","), axis=1)
    return csv(table, lambda text: text.encode(encoding))


def marked(cells, thousands, decimal, sep, places=2):
    marks = str.maketrans({",": thousands, ".": decimal})
    counts = {q: cells[q].map(f"{{:,.{places}f}}".format).str.translate(marks) for q in FILES}
    return csv(cells.assign(**counts), sep=sep)


def pair(write, suffix="csv"):
    return {f"{quantity}.{suffix}": write(quantity) for quantity in FILES}


def with_totals(table):
    table = table.assign(Total=table.sum(axis=1))
    return pd.concat([table, table.sum().to_frame("Total").T])


def wide(cells):
    return cells.pivot(index=["year", "age"], columns="sex")


def flat(cells, heading):
    table = wide(cells)
    return table.set_axis([heading(*column) for column in table], axis=1).reset_index()


def r_matrix(table):
    return table.rename(index=str, columns=str).to_csv(sep=" ", index_label=False, quoting=2)


#: Of both sexes, by name: the files, and what must be declared.
LAYOUTS = {
    "HMD": lambda c: hmd(c),
    "HMD, no title": lambda c: hmd(c, change=lambda lines: lines[2:]),
    "HMD, blank title": lambda c: hmd(c, change=lambda lines: ["", *lines[1:]]),
    "HMD, no header": lambda c: hmd(c, change=lambda lines: [*lines[:2], *lines[3:]]),
    "HMD, neither": lambda c: hmd(c, change=lambda lines: lines[3:]),
    "HMD, tabs": lambda c: hmd(c, change=lambda rows: [re.sub(" +", "\t", r) for r in rows]),
    "HMD, commas": lambda c: hmd(c, change=lambda ls: [",".join(r.split()) for r in ls]),
    "HMD, quoted lines": lambda c: hmd(c, change=lambda lines: [f'"{r}"' for r in lines]),
    "sister database": lambda c: {
        name: re.sub(r"\(period.*", "(1x1) Last modified:2026-02-20, JMD(IPSS)", text)
        for name, text in hmd(c).items()
    },
    "HMD as CSV": lambda c: pair(lambda q: by_sex(c, q).to_csv(index=False)),
    "HMD as sheets": lambda c: {"t.xlsx": workbook({q: by_sex(c, q) for q in FILES}, index=False)},
    "HMD pasted into one column": lambda c: {
        "t.xlsx": workbook(
            {name[:-4]: pd.Series(text.splitlines()) for name, text in hmd(c).items()},
            index=False,
            header=False,
        )
    },
    "zip of a pair": lambda c: {"t.zip": zipped(hmd(c))},
    "zip by country": lambda c: bulk(c, "{code}/STATS/{file}"),
    "zip by statistic": lambda c: bulk(c, "{kind}/{kind}_1x1/{code}.{file}"),
    "pooled": pooled,
    "pooled in a zip": lambda c: {"t.zip": zipped(pooled(c))},
    "pooled Parquet": lambda c: {
        "t.parquet": pd.concat(
            [c.assign(country="SWE"), doubled(c).assign(country="NOR")]
        ).to_parquet()
    },
    "long": csv,
    "long, shuffled": lambda c: csv(c.sample(frac=1, random_state=1)[c.columns[::-1]]),
    "long, other columns": lambda c: csv(c.assign(note="a, b", mx=c.deaths / c.exposure, qx=0.1)),
    "long, rows for the total": lambda c: csv(
        pd.concat([c, c.groupby(KEYS[1:], as_index=False).sum().assign(sex="Total")])
    ),
    "long, totals row": lambda c: csv(c, lambda text: text + "Total,,,9999,999999\n"),
    "long, ages summed too": lambda c: csv(c, lambda text: text + "Total,,3384,9999,999999\n"),
    "long, a file for each": lambda c: pair(lambda q: c[[*KEYS, q]].to_csv(index=False)),
    "long, melted": lambda c: csv(c.melt(KEYS)),
    "long, xlsx": lambda c: {"t.xlsx": workbook({"Sheet1": c}, index=False)},
    "long, xlsx from C4": lambda c: {"t.xlsx": workbook({"S": c}, startrow=3, startcol=2)},
    "long, xlsx with notes": lambda c: {
        "t.xlsx": workbook({"Notes": pd.Series(["From the annual report"]), "Data": c})
    },
    "long, merged cells": lambda c: {"t.xlsx": workbook({"S": c.set_index(KEYS)})},
    "long, xlsx of text": lambda c: {"t.xlsx": workbook({"S": c.astype(str)}, index=False)},
    "long, a sheet for each sex": lambda c: {
        "t.xlsx": workbook({s: own.drop(columns="sex") for s, own in c.groupby("sex")})
    },
    "long, a file for each sex": lambda c: {
        f"{sex}s.csv": own.drop(columns="sex").to_csv() for sex, own in c.groupby("sex")
    },
    "long, Parquet": lambda c: {"t.parquet": c.to_parquet()},
    "long, indexed Parquet": lambda c: {"t.parquet": c.set_index(KEYS).to_parquet()},
    "long, as printed": lambda c: {"t.txt": c.to_string(float_format="%.2f")},
    "sex as columns": lambda c: csv(flat(c, "{}_{}".format)),
    "sex as columns, in words": lambda c: csv(flat(c, lambda q, s: f"{s.title()} {q}")),
    "sex as columns, initials": lambda c: csv(flat(c, lambda q, s: f"{q[0]}_{s[0]}".upper())),
    "sex as columns, two rows": lambda c: csv(wide(c), index=True),
    "sex as columns, merged": lambda c: {"t.xlsx": workbook({"S": wide(c)})},
    "matrices for each sex": lambda c: {
        f"{q}_{sex}.csv": matrix(c, q, sex).to_csv() for q in FILES for sex in ("female", "male")
    },
    "sheets for each sex": lambda c: {
        "t.xlsx": workbook({f"{s} {q}": matrix(c, q, s) for q in FILES for s in ("female", "male")})
    },
    "matrices with a sex column": lambda c: pair(
        lambda q: c.pivot(index=["sex", "age"], columns="year", values=q).to_csv()
    ),
    "one matrix with both": lambda c: csv(
        c.melt(KEYS).pivot(index=["variable", "sex", "age"], columns="year", values="value"),
        index=True,
    ),
}

SPELLINGS = {
    **{
        encoding: lambda c, e=encoding: csv(c, lambda text: f"Données é\n{text}".encode(e))
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "mac_roman")
    },
    "cp1251": lambda c: csv(c, lambda text: f"Смертность населения\n{text}".encode("cp1251")),
    "cp932": lambda c: csv(c, lambda text: f"日本の死亡データ\n{text}".encode("cp932")),
    "CRLF": lambda c: csv(c, lineterminator="\r\n"),
    "CR": lambda c: csv(c, lineterminator="\r"),
    "CRCRLF": lambda c: csv(c, lineterminator="\r\r\n"),
    "no last line ending": lambda c: csv(c, str.strip),
    "semicolons": lambda c: csv(c, sep=";"),
    "tabs": lambda c: csv(c, sep="\t"),
    "spaces": lambda c: csv(c, sep=" "),
    "bars": lambda c: csv(c, sep="|"),
    "padded": lambda c: csv(c, lambda text: text.replace(",", " , ")),
    "trailing commas": lambda c: csv(c, lambda text: text.replace("\n", ",,\n")),
    "quoted": lambda c: csv(c, quoting=1),
    "Excel's sep line": lambda c: csv(c, "sep=;\n{}".format, sep=";"),
    "decimal commas": lambda c: csv(c, sep=";", decimal=","),
    "quoted decimal commas": lambda c: csv(c, decimal=","),
    "decimal commas between spaces": lambda c: csv(c, sep=" ", decimal=","),
    "1,234.50": lambda c: marked(c, ",", ".", ","),
    "1.234,50": lambda c: marked(c, ".", ",", ";"),
    "1 234,50": lambda c: marked(c, " ", ",", ";"),
    "no-break spaces": lambda c: marked(c, "\u00a0", ",", "\t"),
    "1'234.50": lambda c: marked(c, "'", ".", ";"),
    "scientific": lambda c: csv(c.astype({"year": float, "age": float}), float_format="%.18e"),
    "1947.00": lambda c: csv(c.astype({"year": float, "age": float}), float_format="%.2f"),
    "capitals": lambda c: csv(c, str.upper),
    "synonyms": lambda c: headed(c, "Gender,Calendar Year,Age,No. of deaths,ETR", "Women", "Men"),
    "symbols": lambda c: headed(c, "sex,t,x,Dxt,Ext", "F", "M"),
    "units in headings": lambda c: headed(c, "Sex,Year,Age (years),Deaths (n),Exposure (years)"),
    "French": lambda c: headed(c, "Sexe,Année,Âge,Décès,Exposition", "F", "H", "cp1252"),
    "German": lambda c: headed(
        c, "Geschlecht,Jahr,Alter,Sterbefälle,Bevölkerung", "weiblich", "männlich", "cp1252"
    ),
    "Spanish": lambda c: headed(c, "Sexo,Año,Edad,Defunciones,Exposición", "M", "H"),
    "empty rows": lambda c: csv(c, lambda text: text.replace("\n", "\n,,,,\n\n")),
    "titles and notes": lambda c: csv(
        c, "Deaths by age and year\nPrinted 3 May 2021\n\n{}\nSource: our own, 2021\n".format
    ),
    "repeated header": lambda c: {
        "t.csv": "".join(own.to_csv(index=False) for _, own in c.groupby("sex"))
    },
    "pandas' index": lambda c: csv(c, index=True),
    "R's row names": lambda c: csv(c.rename(index=lambda n: str(n + 1)), index=True, quoting=2),
    "R's write.table": lambda c: {"t.txt": r_matrix(c)},
    "R's X": lambda c: csv(c, index=True, index_label="X"),
}

#: Of the males alone.
SEXLESS = {
    "long": lambda c: csv(c.query("sex == 'male'").drop(columns="sex")),
    "ages down": lambda c: pair(lambda q: matrix(c, q).to_csv()),
    "years down": lambda c: pair(lambda q: matrix(c, q).T.to_csv()),
    "latest first": lambda c: pair(lambda q: matrix(c, q).iloc[::-1, ::-1].to_csv()),
    "empty corner": lambda c: pair(lambda q: matrix(c, q).to_csv(index_label="")),
    "both in the corner": lambda c: pair(lambda q: matrix(c, q).to_csv(index_label="Age/Year")),
    "R's missing corner": lambda c: pair(lambda q: r_matrix(matrix(c, q))),
    "R's X2010": lambda c: pair(lambda q: matrix(c, q).add_prefix("X").to_csv()),
    "as printed": lambda c: pair(lambda q: matrix(c, q).to_string(float_format="%.2f"), "txt"),
    "title rows": lambda c: pair(lambda q: f"Table 1\n2010 to 2013\n\n{matrix(c, q).to_csv()}"),
    "totals": lambda c: pair(lambda q: with_totals(matrix(c, q)).to_csv(sep=";", decimal=",")),
    "remarks": lambda c: pair(lambda q: matrix(c, q).assign(Remarks="checked").to_csv()),
    "sheets": lambda c: {"t.xlsx": workbook({q: matrix(c, q) for q in FILES}, startrow=2)},
    "sheets with totals": lambda c: {
        "t.xlsx": workbook({q: with_totals(matrix(c, q).T) for q in FILES})
    },
    "workbooks": lambda c: pair(lambda q: workbook({"Sheet1": matrix(c, q)}), "xlsx"),
    "Parquet": lambda c: pair(lambda q: matrix(c, q).rename(columns=str).to_parquet(), "parquet"),
}
