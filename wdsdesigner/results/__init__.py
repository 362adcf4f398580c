"""Designs verified by EPANET, and what is made of them: exports, reports and studies."""
