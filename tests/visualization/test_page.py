from html.parser import HTMLParser

import optuna

from optuna_contraction import ContractionSampler
from optuna_contraction.report.snapshot import Snapshot
from optuna_contraction.visualization._page import html_page
from tests.helpers import SEED, bowl

MARKUP = "</title></script><img src=x onerror=alert(1)> & co"


class Page(HTMLParser):
    """The text that each tag starts with."""

    def __init__(self, source):
        super().__init__()
        self.texts = {}
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.texts.setdefault(tag, "")

    def handle_data(self, data):
        self.texts[self.lasttag] += data


def test_names_stay_text():
    study = optuna.create_study(study_name=MARKUP, sampler=ContractionSampler(seed=SEED))
    study.optimize(lambda trial: bowl(trial) + trial.suggest_float(MARKUP, 0, 1), n_trials=45)
    texts = Page(html_page(study, Snapshot(study))).texts
    assert "img" not in texts
    assert texts["title"] == texts["h1"] == f"Contraction of {MARKUP}"
    assert MARKUP in texts["td"]
