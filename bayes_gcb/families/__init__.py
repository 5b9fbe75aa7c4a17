"""The model families: each one's equations, parameters, units and default priors."""

from bayes_gcb.families.carbon_budget import CarbonBudget
from bayes_gcb.families.family import Family
from bayes_gcb.families.regional import Regional
from bayes_gcb.families.soi import Soi
from bayes_gcb.families.stat_rcm import StatRcm

FAMILIES: dict[str, type[Family]] = {
    family.name: family for family in (CarbonBudget, StatRcm, Soi, Regional)
}
