"""Speed and accuracy measurements. They need the real files in `MORTCORE_TEST_DATA`."""
