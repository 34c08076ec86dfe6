"""The balancing auction: conversion, clearing, prices and settlement, one quarter-hour at a time."""
