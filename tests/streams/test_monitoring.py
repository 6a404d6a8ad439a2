import urllib.request

from gaitid_streams.monitoring import serve_metrics
from gaitid_streams.worker import metrics


def test_a_scrape_may_name_the_series_that_it_wants():
    url = serve_metrics("127.0.0.1", 0)
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    metrics.STREAMS.set(3)

    def series(query):
        with opener.open(url + query) as answer:
            return [line for line in answer.read().decode().splitlines() if line[0] != "#"]

    assert series("?name[]=gaitid_streams") == ["gaitid_streams 3.0"]
    assert "gaitid_streams 3.0" in series("") and len(series("")) > 10
