"""The last stage: from the best iterate to the stored planes and their warnings."""
