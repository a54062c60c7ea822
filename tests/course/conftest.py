import pytest

from tariffbook.course.practice import CaseStudy


@pytest.fixture(scope="session")
def case():
    return CaseStudy(0)
