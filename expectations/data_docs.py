"""Great Expectations' Data Docs, built from stored validation results."""

import shutil
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from expectations.gate import SUITE_NAME, build_suite, offline_context
from rimewatch.fields import MEASURED
from rimewatch.quality.checks import checks_for


def build_data_docs(
    validations: Iterable[tuple[str, datetime, dict[str, Any]]], folder: Path
) -> Path:
    """Write the suite and each (name, UTC time, result) as HTML, and return the first page."""
    shutil.rmtree(folder, ignore_errors=True)
    backend = {"class_name": "TupleFilesystemStoreBackend", "base_directory": str(folder)}
    site = {
        "class_name": "SiteBuilder",
        "show_how_to_buttons": False,
        "store_backend": backend,
        "site_index_builder": {"class_name": "DefaultSiteIndexBuilder"},
    }
    with offline_context(data_docs_sites={"rimewatch": site}) as context:
        from great_expectations.core import RunIdentifier
        from great_expectations.core.expectation_validation_result import (
            ExpectationSuiteValidationResultSchema,
        )
        from great_expectations.data_context.types import resource_identifiers as ids

        context.suites.add(build_suite(checks_for(field.name for field in MEASURED)))
        for name, time, stored in validations:
            run_id = RunIdentifier(run_name=name, run_time=time.replace(tzinfo=UTC))
            stored["meta"] |= {
                "run_id": run_id.to_json_dict(),
                "expectation_suite_name": SUITE_NAME,
            }
            key = ids.ValidationResultIdentifier(
                ids.ExpectationSuiteIdentifier(SUITE_NAME), run_id, "scada"
            )
            result = ExpectationSuiteValidationResultSchema().load(stored)
            context.validation_results_store.set(key, result)
        context.build_data_docs()
    return folder / "index.html"
