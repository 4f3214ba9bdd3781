import pandas as pd

from capoptix_dist.cli.display import log_remarks


def test_a_warning_that_differs_by_strike_is_given_once_with_its_range(caplog, monkeypatch):
    monkeypatch.setattr("capoptix_dist.cli.display.log.handlers", [caplog.handler])
    monkeypatch.setattr("capoptix_dist.cli.display.log.propagate", False)
    messages = [f"At this strike the model pays {ratio} times history. Few prices." for ratio in (10.5, 2.12)]
    cells = {"market": "m", "model": "ou", "status": "warning", "K_rule": ["1", "2"], "message": messages}
    log_remarks(pd.DataFrame(cells))
    assert caplog.messages == [
        "m (ou): At some strikes the model pays 2.12 to 10.5 times history. Few prices."
    ]
