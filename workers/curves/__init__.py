"""Offer curves: what it costs a zone to change its net position without overloading its area's grid."""
