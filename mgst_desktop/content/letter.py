"""The committee's letter to the sponsor. It reads only the advice, dates and signers."""

from engine.errors import InputError
from mgst_desktop.content import numbers
from mgst_desktop.content.blocks import Document, Facts, Notice, Paragraph, Verdict, section
from mgst_desktop.content.labels import fact, term
from mgst_desktop.record.views import TrialRecord

_ADVICE = {
    "continue": "that the trial continue as planned.",
    "modify": "that the trial continue with changes, which its chair will set out separately.",
    "pause": "that the trial be paused. Its chair will be in touch about the next steps.",
    "stop": "that the trial be stopped. Its chair will be in touch about the next steps.",
}
ALTERED = Notice("The trial file does not match its hash chain.", "Record altered", True)


def letter_document(
    record: TrialRecord, *, look: int | None = None, review: int | None = None
) -> Document:
    meeting = record.meeting(look, review)
    if (advice := meeting.recommendation) is None:
        raise InputError(f"a letter needs the committee's recommendation at {meeting.name}")
    data = f"the data up to {meeting.cutoff}" if meeting.cutoff else "the data"
    signed = tuple(
        (f"{one.meaning}", f"{one.name}, {numbers.timestamp(one.time)}")
        for one in meeting.signatures
        if one.valid
    )
    blank = "\n" + "_" * 44
    body = section(
        "Letter",
        ALTERED if record.problems else None,
        Facts(
            (
                ("To", "The sponsor"),
                ("From", "The data monitoring committee"),
                ("Date", numbers.day(advice.stamp.time.date())),
                fact("cutoff", numbers.day(meeting.cutoff)),
            )
        ),
        Paragraph(f"The committee has reviewed {data} in closed session."),
        Verdict(
            f"Recommendation: {term('recommendation').format(advice.action).lower()}",
            f"The committee recommends {_ADVICE[advice.action]}",
            "continue",
        ),
        Paragraph("The results, and the committee's reasons, remain confidential."),
        Facts(signed, "Electronic signatures on the meeting's record") if signed else None,
        Facts((("\nName", blank), ("\nSignature", blank), ("\nDate", blank)), "For the committee"),
    )
    return Document(
        title=record.design.name,
        subject=f"Letter to the sponsor, {meeting.name}",
        sections=(body,),
        marking="FOR THE SPONSOR · NO UNBLINDED RESULTS",
        footer=f"{term('head').label} {record.head}",
    )
