"""The tables. Rows are only ever added, except the one row of `audit_head`.

Who stored a row, and when, is in the log entry that seals it. JSON is kept as text and times as
ISO 8601 text in UTC, so that what is hashed is exactly what any SQLite tool shows.
"""

from sqlalchemy import ForeignKey, LargeBinary, Text
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column


class Base(DeclarativeBase):
    type_annotation_map = {str: Text, bytes: LargeBinary}  # noqa: RUF012

    id: Mapped[int] = mapped_column(primary_key=True, sort_order=-1)


class Trial(Base):
    __tablename__ = "trial"

    identifier: Mapped[str]
    treatment_code: Mapped[str]


class Design(Base):
    """One version of the design; `id` is the version's number."""

    __tablename__ = "design"

    status: Mapped[str]
    reason: Mapped[str]
    document: Mapped[str]
    plan: Mapped[str | None]


class DataCut(Base):
    """What one analysis or review was given. Only an analysis of patients has summary and rows."""

    __tablename__ = "data_cut"

    design_id: Mapped[int] = mapped_column(ForeignKey("design.id"))
    cutoff: Mapped[str | None]
    summary: Mapped[str | None]
    analysed_rows: Mapped[bytes | None]


class DataFile(Base):
    __tablename__ = "data_file"

    cut_id: Mapped[int] = mapped_column(ForeignKey("data_cut.id"))
    name: Mapped[str]
    content: Mapped[bytes]


class Look(Base):
    """`marked` is "final" or "interim" if the statistician said which."""

    __tablename__ = "look"

    previous_id: Mapped[int | None] = mapped_column(ForeignKey("look.id"))
    cut_id: Mapped[int] = mapped_column(ForeignKey("data_cut.id"))
    marked: Mapped[str | None]
    result: Mapped[str]
    inference: Mapped[str]


class Grid(Base):
    """The sub-density after a look, as a NumPy .npz archive of numeric arrays."""

    __tablename__ = "grid"

    look_id: Mapped[int] = mapped_column(ForeignKey("look.id"))
    version: Mapped[int]
    arrays: Mapped[bytes]


class MappingCheck(Base):
    """Why an amendment's mapping is no mere renaming, or nothing if it is one.

    It was judged on the new cut `cut_id`, or else on the files of an earlier analysis.
    """

    __tablename__ = "mapping_check"

    design_id: Mapped[int] = mapped_column(ForeignKey("design.id"))
    cut_id: Mapped[int | None] = mapped_column(ForeignKey("data_cut.id"))
    objection: Mapped[str]


class Voiding(Base):
    __tablename__ = "voiding"

    look_id: Mapped[int] = mapped_column(ForeignKey("look.id"))
    reason: Mapped[str]


class Recommendation(Base):
    __tablename__ = "recommendation"

    look_id: Mapped[int] = mapped_column(ForeignKey("look.id"))
    action: Mapped[str]
    reason: Mapped[str]


class Supplement(Base):
    __tablename__ = "supplement"

    look_id: Mapped[int] = mapped_column(ForeignKey("look.id"))
    cut_id: Mapped[int] = mapped_column(ForeignKey("data_cut.id"))
    result: Mapped[str]


class Signature(Base):
    """`statement` is the JSON text that was signed. The key and the signature are hexadecimal."""

    __tablename__ = "signature"

    look_id: Mapped[int] = mapped_column(ForeignKey("look.id"))
    statement: Mapped[str]
    public_key: Mapped[str]
    signature: Mapped[str]


class MeetingTables(Base):
    """The tables of a look or a review, or else the `omission` that says why a look has none."""

    __tablename__ = "meeting_tables"

    cut_id: Mapped[int] = mapped_column(ForeignKey("data_cut.id"))
    tables: Mapped[str | None]
    omission: Mapped[str | None]


class Review(Base):
    """A meeting that tests nothing. The next three tables mirror those of a look."""

    __tablename__ = "review"

    cut_id: Mapped[int] = mapped_column(ForeignKey("data_cut.id"))
    number: Mapped[int]


class ReviewVoiding(Base):
    __tablename__ = "review_voiding"

    review_id: Mapped[int] = mapped_column(ForeignKey("review.id"))
    reason: Mapped[str]


class ReviewRecommendation(Base):
    __tablename__ = "review_recommendation"

    review_id: Mapped[int] = mapped_column(ForeignKey("review.id"))
    action: Mapped[str]
    reason: Mapped[str]


class ReviewSignature(Base):
    __tablename__ = "review_signature"

    review_id: Mapped[int] = mapped_column(ForeignKey("review.id"))
    statement: Mapped[str]
    public_key: Mapped[str]
    signature: Mapped[str]


class Annex(Base):
    """Of a look or else a review. `text` is a commentary, or a table's cells as JSON."""

    __tablename__ = "annex"

    look_id: Mapped[int | None] = mapped_column(ForeignKey("look.id"))
    review_id: Mapped[int | None] = mapped_column(ForeignKey("review.id"))
    kind: Mapped[str]
    title: Mapped[str]
    audience: Mapped[str]
    text: Mapped[str | None]
    file_name: Mapped[str | None]
    content: Mapped[bytes | None]


class AnnexWithdrawal(Base):
    __tablename__ = "annex_withdrawal"

    annex_id: Mapped[int] = mapped_column(ForeignKey("annex.id"))
    reason: Mapped[str]


class Report(Base):
    """Format 1 has no `paper`, and its reports are A4."""

    __tablename__ = "report"

    kind: Mapped[str]
    look_number: Mapped[int | None]
    head: Mapped[str]
    pdf: Mapped[bytes]
    review_number: Mapped[int | None]
    paper: Mapped[str | None]


class AuditLog(Base):
    """`seals` has a hash of each value that the entry stored, and `hash` covers the other columns.

    Every later format must keep these columns, so that any release can tell a newer file from
    an edited one.
    """

    __tablename__ = "audit_log"

    time: Mapped[str]
    user: Mapped[str]
    action: Mapped[str]
    summary: Mapped[str]
    details: Mapped[str]
    versions: Mapped[str]
    seals: Mapped[str]
    previous_hash: Mapped[str]
    hash: Mapped[str]


class AuditHead(Base):
    """Where the log ends. Without it, the loss of the newest entries would leave a valid chain."""

    __tablename__ = "audit_head"

    entries: Mapped[int]
    hash: Mapped[str]


TABLES = Base.metadata.tables
