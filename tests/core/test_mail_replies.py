import pytest

from hikaseki.core._mail.replies import Trouble, read_reply

REPLIES = {
    Trouble.RECIPIENT: [
        "550 5.1.1 <sender@example.com>: User unknown in relay recipient table",
        "550 No such user <relay-quota@example.com>",
        "450 4.1.1 Recipient address rejected: unverified address",
        "450 4.2.1 This user is over their receiving rate limit",
        "552 5.2.2 Over quota",
        "552 Mailbox quota exceeded",
        "552 5.3.4 Message size exceeds the limit",
    ],
    Trouble.SENDER: [
        "553 5.7.1 <green@example.com>: Sender address rejected: not owned by user",
        "550 5.1.0 Sender address rejected: User unknown",
        "450 4.1.8 Domain not found",
        "550 Relaying denied",
        "530 Sign in first",
        "550 5.7.26 Fails DMARC",
    ],
    Trouble.QUOTA: [
        "550 5.4.5 No",
        "454 No",
        "550 Daily message quota exceeded",
        "554 5.2.2 SubmissionQuotaExceededException",
    ],
    Trouble.POLICY: ["550 5.7.1 Refused", "451 4.3.0 Queue file write error"],
    Trouble.UNCLEAR: ["550 Blocked host 10.5.1.1", "554 Transaction failed"],
}


@pytest.mark.parametrize(
    ("trouble", "reply"), [(trouble, r) for trouble, replies in REPLIES.items() for r in replies]
)
def test_a_reply_says_whose_trouble_it_is(trouble, reply):
    assert read_reply(int(reply[:3]), reply[4:]).trouble == trouble
