"""The warehouse's tables. They are public: columns may be added, never changed or removed."""

from warehouse.tables import forecasts, headlines, models, pricing, relations, sources, uncertainty

TABLES = {
    table.name: table
    for subject in (headlines, sources, models, forecasts, uncertainty, pricing, relations)
    for table in subject.TABLES
}
